//! A table as CSV.

use super::table::{Cell, Table};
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

impl Table {
    pub fn csv(&self, style: CsvStyle, mark: ByteOrderMark) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        if mark == ByteOrderMark::Written {
            bytes.extend(BYTE_ORDER_MARK.as_bytes());
        }
        let written = self.write_csv(style, &mut bytes);
        written.map_err(|error| error.to_string())?;
        Ok(bytes)
    }

    fn write_csv(&self, style: CsvStyle, bytes: &mut Vec<u8>) -> csv::Result<()> {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(style.separator.byte())
            .terminator(csv::Terminator::CRLF)
            .flexible(true)
            .from_writer(bytes);
        writer.write_record(self.header.iter().map(|name| kept_as_text(name)))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| field(cell, style)))?;
        }
        writer.flush()?;
        Ok(())
    }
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
        let csv = table.csv(style, ByteOrderMark::Written).unwrap();
        assert_eq!(
            String::from_utf8(csv).unwrap(),
            "\u{feff}a;b;c;d;e\r\n\"'=дом;1\";2026-01-15 11:00:00;-16777217,25;0,0000001;\r\n"
        );
    }
}
