//! `--format`, and writing to standard output.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::failure::Failure;
use crate::tables::{self, ByteOrderMark, CsvStyle, MOST_XLSX_ROWS, Rows, Separator, Table};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    /// One object a line
    Json,
    Csv,
    /// A workbook
    Xlsx,
}

#[derive(Clone, clap::Args)]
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
        if self.format() != Format::Json {
            return self.write_rows(&table());
        }
        self.write_with(|out| {
            let mut objects = objects.into_iter();
            objects.try_for_each(|object| write_json_line(&object, out))
        })
    }

    /// For a command to call before it reads so many rows.
    pub fn check_fits(&self, rows: usize) -> Result<(), Failure> {
        if self.format() == Format::Xlsx && rows > MOST_XLSX_ROWS {
            return Err(Failure::usage(format!(
                "a workbook holds at most {MOST_XLSX_ROWS} rows, and there are {rows}; \
                 narrow --from and --to, or use --format csv"
            )));
        }
        Ok(())
    }

    /// In any format but JSON.
    pub fn write_rows(&self, rows: &dyn Rows) -> Result<(), Failure> {
        self.check()?;
        self.write_with(|out| match self.format() {
            Format::Xlsx => tables::write_xlsx(rows, out),
            Format::Csv => self.write_csv(rows, out),
            Format::Table | Format::Json => tables::write_text(rows, out),
        })
    }

    /// Excel needs the byte-order mark only for what is not ASCII, and scripts are better off
    /// without it.
    fn write_csv(&self, rows: &dyn Rows, out: &mut dyn Write) -> io::Result<()> {
        let style = CsvStyle {
            separator: self.separator,
            decimal_comma: self.decimal_comma,
        };
        let mark = if tables::is_ascii(rows)? {
            ByteOrderMark::LeftOut
        } else {
            ByteOrderMark::Written
        };
        tables::write_csv(rows, style, mark, out)
    }

    pub fn write_bytes(&self, bytes: &[u8]) -> Result<(), Failure> {
        self.write_with(|out| out.write_all(bytes))
    }

    pub fn write_with(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let Some(path) = &self.output else {
            return print_with(write);
        };
        File::create(path)
            .and_then(|file| buffered(file, write))
            .map_err(|error| Failure::failed(format!("cannot write {}: {error}", path.display())))
    }
}

pub fn write_json_line(object: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let mut line = serde_json::to_vec(object)?;
    line.push(b'\n');
    out.write_all(&line)
}

pub fn print(bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    print_with(|out| out.write_all(bytes.as_ref()))
}

pub fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    match buffered(io::stdout(), write) {
        Ok(()) => Ok(()),
        // A reader that has seen enough, as `head` has, is no failure.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        Err(error) => Err(Failure::failed(format!("cannot write the output: {error}"))),
    }
}

fn buffered(
    out: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    write(&mut out)?;
    out.flush()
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
