//! A table as CSV.

use std::io::{self, Write};

use super::table::{Cell, Rows};
use crate::model::names::named;

const BYTE_ORDER_MARK: &str = "\u{feff}";

named! {
    #[derive(Default)]
    pub enum Separator {
        #[default]
        Comma = ",",
        Semicolon = ";",
        Tab = "tab",
    }
}

impl Separator {
    fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
        }
    }
}

/// Excel in a Russian locale wants a semicolon and the decimal comma.
#[derive(Clone, Copy, Debug, Default)]
pub struct CsvStyle {
    pub separator: Separator,
    pub decimal_comma: bool,
}

/// By this mark at its start, Excel knows that a file is UTF-8.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ByteOrderMark {
    Written,
    LeftOut,
}

pub fn write_csv(
    rows: &dyn Rows,
    style: CsvStyle,
    mark: ByteOrderMark,
    out: &mut dyn Write,
) -> io::Result<()> {
    if mark == ByteOrderMark::Written {
        out.write_all(BYTE_ORDER_MARK.as_bytes())?;
    }
    let mut writer = csv::WriterBuilder::new()
        .delimiter(style.separator.byte())
        .terminator(csv::Terminator::CRLF)
        .flexible(true)
        .from_writer(out);
    let header = rows.header().iter().map(|name| kept_as_text(name));
    writer.write_record(header).map_err(io_error)?;
    rows.walk(&mut |row| {
        let fields = row.iter().map(|cell| field(cell, style));
        writer.write_record(fields).map_err(io_error)
    })?;
    writer.flush()
}

/// The library's own conversion loses the kind, by which a closed pipe is known.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

pub fn is_ascii(rows: &dyn Rows) -> io::Result<bool> {
    let mut is_ascii = rows.header().iter().all(|name| name.is_ascii());
    if is_ascii {
        let is_other = |cell: &Cell| matches!(cell, Cell::Text(text) if !text.is_ascii());
        rows.walk(&mut |row| {
            is_ascii &= !row.iter().any(is_other);
            Ok(())
        })?;
    }
    Ok(is_ascii)
}

fn field(cell: &Cell, style: CsvStyle) -> String {
    match cell {
        Cell::Text(text) => kept_as_text(text),
        Cell::Number(_) if style.decimal_comma => cell.plain().replace('.', ","),
        _ => cell.plain(),
    }
}

/// A spreadsheet runs a cell that begins like a formula. An apostrophe keeps it text.
fn kept_as_text(text: &str) -> String {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tables::Table;

    #[test]
    fn csv_for_a_russian_excel_keeps_a_formula_as_text() {
        let mut table = Table::with_header(&["a", "b", "c", "d", "e"]);
        table.rows.push(vec![
            Cell::text("=дом;1"),
            Cell::Time(jiff::civil::date(2026, 1, 15).at(11, 0, 0, 0)),
            Cell::Number(-16_777_217.25),
            Cell::Number(0.000_000_1),
            Cell::Empty,
        ]);
        let style = CsvStyle {
            separator: Separator::Semicolon,
            decimal_comma: true,
        };
        let mut csv = Vec::new();
        write_csv(&table, style, ByteOrderMark::Written, &mut csv).unwrap();
        assert_eq!(
            String::from_utf8(csv).unwrap(),
            "\u{feff}a;b;c;d;e\r\n\"'=дом;1\";2026-01-15 11:00:00;-16777217,25;0,0000001;\r\n"
        );
    }
}
