//! Writes a table out.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, XlsxError};

use super::{Cell, Table};
use crate::model::names::named;

named! {
    #[derive(Default)]
    pub enum Separator {
        #[default]
        Comma = ",",
        Semicolon = ";",
        Tab = "tab",
    }
}

/// Excel in a Russian locale wants a semicolon and the decimal comma.
#[derive(Clone, Copy, Debug, Default)]
pub struct CsvStyle {
    pub separator: Separator,
    pub decimal_comma: bool,
}

fn plain(cell: &Cell) -> String {
    match cell {
        Cell::Empty => String::new(),
        Cell::Text(text) => text.clone(),
        Cell::Number(number) => number.to_string(),
        Cell::Time(time) => time.strftime("%Y-%m-%d %H:%M:%S").to_string(),
    }
}

/// A spreadsheet runs a cell that begins like a formula. An apostrophe keeps it text.
fn defused(text: &str) -> String {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

impl Table {
    /// Columns that are empty throughout are left out.
    pub fn text(&self) -> String {
        let printable = |cell: &Cell| plain(cell).replace(char::is_control, " ");
        let cells = |column: usize| {
            self.rows
                .iter()
                .map(move |row| row.get(column).unwrap_or(&Cell::Empty))
        };
        let columns: Vec<_> = (0..self.header.len())
            .filter_map(|column| {
                let widest = cells(column)
                    .map(|cell| printable(cell).chars().count())
                    .max();
                let width = widest.unwrap_or(0).max(self.header[column].chars().count());
                (widest != Some(0)).then(|| {
                    (
                        column,
                        width,
                        cells(column).all(|cell| matches!(cell, Cell::Number(_) | Cell::Empty)),
                    )
                })
            })
            .collect();
        let header = self.header.iter().map(Cell::text).collect();
        let line = |row: &Vec<Cell>| {
            let padded = columns.iter().map(|&(column, width, numeric)| {
                let text = row.get(column).map(printable).unwrap_or_default();
                if numeric {
                    format!("{text:>width$}")
                } else {
                    format!("{text:width$}")
                }
            });
            format!("{}\n", padded.collect::<Vec<_>>().join("  ").trim_end())
        };
        std::iter::once(&header)
            .chain(&self.rows)
            .map(line)
            .collect()
    }

    /// With `marked`, it begins with the byte-order mark by which Excel knows UTF-8.
    pub fn csv(&self, style: CsvStyle, marked: bool) -> Result<Vec<u8>, String> {
        let separator = match style.separator {
            Separator::Comma => b',',
            Separator::Semicolon => b';',
            Separator::Tab => b'\t',
        };
        let start = if marked {
            "\u{feff}".into()
        } else {
            Vec::new()
        };
        let mut writer = csv::WriterBuilder::new()
            .delimiter(separator)
            .terminator(csv::Terminator::CRLF)
            .flexible(true)
            .from_writer(start);
        let field = |cell: &Cell| match cell {
            Cell::Text(text) => defused(text),
            Cell::Number(_) if style.decimal_comma => plain(cell).replace('.', ","),
            _ => plain(cell),
        };
        writer
            .write_record(self.header.iter().map(|name| defused(name)))
            .map_err(|error| error.to_string())?;
        self.rows
            .iter()
            .try_for_each(|row| writer.write_record(row.iter().map(field)))
            .map_err(|error| error.to_string())?;
        writer.into_inner().map_err(|error| error.to_string())
    }

    pub fn xlsx(&self) -> Result<Vec<u8>, String> {
        self.workbook()
            .map_err(|error| format!("cannot write the workbook: {error}"))
    }

    fn workbook(&self) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet();
        let (heading, time_format) = (
            Format::new().set_bold(),
            Format::new().set_num_format("yyyy-mm-dd hh:mm"),
        );
        for (column, name) in (0..).zip(&self.header) {
            sheet.write_string_with_format(0, column, name, &heading)?;
        }
        for (row, cells) in (1..).zip(&self.rows) {
            for (column, cell) in (0..).zip(cells) {
                match cell {
                    Cell::Empty => continue,
                    Cell::Text(text) => sheet.write_string(row, column, text)?,
                    Cell::Number(number) => sheet.write_number(row, column, *number)?,
                    Cell::Time(_) => sheet.write_datetime_with_format(
                        row,
                        column,
                        ExcelDateTime::parse_from_str(&plain(cell))?,
                        &time_format,
                    )?,
                };
            }
        }
        sheet.set_freeze_panes(1, 0)?.autofit();
        // A date that does not fit shows as ####, and autofit allows only for the day.
        for (column, _) in (0..)
            .zip(self.rows.first().into_iter().flatten())
            .filter(|(_, cell)| matches!(cell, Cell::Time(_)))
        {
            sheet.set_column_width(column, 17)?;
        }
        workbook.save_to_buffer()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_for_a_russian_excel_keeps_a_formula_as_text() {
        let time = Cell::Time(jiff::civil::date(2026, 1, 15).at(11, 0, 0, 0));
        let row = vec![
            Cell::text("=дом;1"),
            time,
            Cell::Number(-16_777_217.25),
            Cell::Number(0.000_000_1),
            Cell::Empty,
        ];
        let table = Table {
            rows: vec![row],
            ..Table::with_header(&["a", "b", "c", "d", "e"])
        };
        let csv = table
            .csv(
                CsvStyle {
                    separator: Separator::Semicolon,
                    decimal_comma: true,
                },
                true,
            )
            .unwrap();
        assert_eq!(
            String::from_utf8(csv).unwrap(),
            "\u{feff}a;b;c;d;e\r\n\"'=дом;1\";2026-01-15 11:00:00;-16777217,25;0,0000001;\r\n"
        );
    }
}
