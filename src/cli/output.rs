//! `--format`, and writing to standard output.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::Failure;
use crate::tables::{CsvStyle, Separator, Table};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    /// One object a line
    Json,
    Csv,
    /// A workbook
    Xlsx,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// The form of the output [default: table, or by the ending of --output]
    #[arg(long)]
    format: Option<Format>,
    /// Write to this file instead of stdout
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Between CSV fields: , or ; or tab
    #[arg(long, default_value = ",")]
    separator: Separator,
    /// Write 1,5 in CSV, as Excel in a Russian locale wants it; use with --separator ';'
    #[arg(long)]
    decimal_comma: bool,
}

impl Output {
    pub fn format(&self) -> Format {
        let by_ending =
            || Format::from_str(self.output.as_ref()?.extension()?.to_str()?, true).ok();
        self.format.or_else(by_ending).unwrap_or(Format::Table)
    }

    /// For a command to call before it does slow work.
    pub fn check(&self) -> Result<(), Failure> {
        match self.format() == Format::Xlsx
            && self.output.is_none()
            && std::io::stdout().is_terminal()
        {
            true => Err(Failure::usage(
                "a workbook cannot be shown in a terminal; add --output FILE.xlsx",
            )),
            false => Ok(()),
        }
    }

    pub fn write<T: Serialize>(
        &self,
        objects: impl IntoIterator<Item = T>,
        table: impl FnOnce() -> Table,
    ) -> Result<(), Failure> {
        self.check()?;
        let bytes = match self.format() {
            Format::Json => objects
                .into_iter()
                .map(|object| serde_json::to_string(&object).map(|line| line + "\n"))
                .collect::<Result<String, _>>()
                .map_err(Failure::failed)?
                .into(),
            Format::Table => table().text().into(),
            Format::Xlsx => table().xlsx().map_err(Failure::failed)?,
            Format::Csv => {
                let (table, style) = (
                    table(),
                    CsvStyle {
                        separator: self.separator,
                        decimal_comma: self.decimal_comma,
                    },
                );
                // Excel needs the mark only for what is not ASCII, and scripts are better off without it.
                let plain = table.csv(style, false).map_err(Failure::failed)?;
                if plain.is_ascii() {
                    plain
                } else {
                    table.csv(style, true).map_err(Failure::failed)?
                }
            }
        };
        self.write_bytes(&bytes)
    }

    pub fn write_bytes(&self, bytes: &[u8]) -> Result<(), Failure> {
        match &self.output {
            Some(path) => std::fs::write(path, bytes).map_err(|error| {
                Failure::failed(format!("cannot write {}: {error}", path.display()))
            }),
            None => print(bytes),
        }
    }
}

/// A reader that has seen enough, as `head` has, is no failure.
pub fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(bytes.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// On stderr, and only if that is a terminal.
pub fn progress_bar(what: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{prefix} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length()
        .with_style(style.progress_chars("=> "))
        .with_prefix(what.to_owned());
    bar.enable_steady_tick(std::time::Duration::from_millis(250));
    bar
}
