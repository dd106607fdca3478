//! `--format`, and writing to standard output.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::failure::Failure;
use crate::tables::{ByteOrderMark, CsvStyle, Separator, Table};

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
        let chosen = self.format.or_else(|| self.format_by_ending());
        chosen.unwrap_or(Format::Table)
    }

    fn format_by_ending(&self) -> Option<Format> {
        let ending = self.output.as_ref()?.extension()?.to_str()?;
        let ignore_case = true;
        // Any other ending is allowed, and says nothing of the format.
        Format::from_str(ending, ignore_case).ok()
    }

    /// For a command to call before it does slow work.
    pub fn check(&self) -> Result<(), Failure> {
        let goes_to_terminal = self.output.is_none() && std::io::stdout().is_terminal();
        if self.format() == Format::Xlsx && goes_to_terminal {
            return Err(Failure::usage(
                "a workbook cannot be shown in a terminal; add --output FILE.xlsx",
            ));
        }
        Ok(())
    }

    /// Writes the `objects` for JSON, and the `table` for every other format.
    pub fn write<T: Serialize>(
        &self,
        objects: impl IntoIterator<Item = T>,
        table: impl FnOnce() -> Table,
    ) -> Result<(), Failure> {
        self.check()?;
        let bytes = match self.format() {
            Format::Json => json_lines(objects).map_err(Failure::failed)?,
            Format::Table => table().text().into_bytes(),
            Format::Xlsx => table().xlsx().map_err(Failure::failed)?,
            Format::Csv => self.csv(&table()).map_err(Failure::failed)?,
        };
        self.write_bytes(&bytes)
    }

    /// Excel needs the byte-order mark only for what is not ASCII, and scripts are better off
    /// without it.
    fn csv(&self, table: &Table) -> Result<Vec<u8>, String> {
        let style = CsvStyle {
            separator: self.separator,
            decimal_comma: self.decimal_comma,
        };
        let unmarked = table.csv(style, ByteOrderMark::LeftOut)?;
        if unmarked.is_ascii() {
            return Ok(unmarked);
        }
        table.csv(style, ByteOrderMark::Written)
    }

    pub fn write_bytes(&self, bytes: &[u8]) -> Result<(), Failure> {
        let Some(path) = &self.output else {
            return print(bytes);
        };
        std::fs::write(path, bytes)
            .map_err(|error| Failure::failed(format!("cannot write {}: {error}", path.display())))
    }
}

fn json_lines<T: Serialize>(objects: impl IntoIterator<Item = T>) -> serde_json::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for object in objects {
        serde_json::to_writer(&mut bytes, &object)?;
        bytes.push(b'\n');
    }
    Ok(bytes)
}

pub fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut stdout = std::io::stdout().lock();
    let written = stdout.write_all(bytes.as_ref());
    match written.and_then(|()| stdout.flush()) {
        Ok(()) => Ok(()),
        // A reader that has seen enough, as `head` has, is no failure.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        Err(error) => Err(Failure::failed(format!("cannot write the output: {error}"))),
    }
}

/// On stderr, and only if that is a terminal.
pub fn progress_bar(title: &str) -> ProgressBar {
    const TEMPLATE: &str = "{prefix} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}";
    const REDRAW_INTERVAL: Duration = Duration::from_millis(250);
    // A template that is not understood would cost only the look of the bar.
    let style =
        ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length()
        .with_style(style.progress_chars("=> "))
        .with_prefix(title.to_owned());
    bar.enable_steady_tick(REDRAW_INTERVAL);
    bar
}

/// For a download, of which so many entries are `done`, and about so many `left`.
pub fn show_progress(bar: &ProgressBar, done: u64, left: Option<u64>) {
    if let Some(left) = left {
        bar.set_length(done + left);
    }
    bar.set_position(done);
}
