//! A table as a workbook of one sheet.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::table::{Cell, Table};

const TIME_FORMAT: &str = "yyyy-mm-dd hh:mm";
/// In characters.
const TIME_COLUMN_WIDTH: u16 = 17;

impl Table {
    pub fn xlsx(&self) -> Result<Vec<u8>, String> {
        self.workbook()
            .map_err(|error| format!("cannot write the workbook: {error}"))
    }

    fn workbook(&self) -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        let sheet = workbook.add_worksheet();
        self.write_header(sheet)?;
        self.write_rows(sheet)?;
        self.fit_columns(sheet)?;
        workbook.save_to_buffer()
    }

    /// It stays in view while the rows scroll.
    fn write_header(&self, sheet: &mut Worksheet) -> Result<(), XlsxError> {
        let bold = Format::new().set_bold();
        for (column, name) in (0..).zip(&self.header) {
            sheet.write_string_with_format(0, column, name, &bold)?;
        }
        sheet.set_freeze_panes(1, 0)?;
        Ok(())
    }

    fn write_rows(&self, sheet: &mut Worksheet) -> Result<(), XlsxError> {
        let time_format = Format::new().set_num_format(TIME_FORMAT);
        for (row, cells) in (1..).zip(&self.rows) {
            for (column, cell) in (0..).zip(cells) {
                match cell {
                    Cell::Empty => continue,
                    Cell::Text(text) => sheet.write_string(row, column, text)?,
                    Cell::Number(number) => sheet.write_number(row, column, *number)?,
                    Cell::Time(_) => {
                        let time = ExcelDateTime::parse_from_str(&cell.plain())?;
                        sheet.write_datetime_with_format(row, column, time, &time_format)?
                    }
                };
            }
        }
        Ok(())
    }

    fn fit_columns(&self, sheet: &mut Worksheet) -> Result<(), XlsxError> {
        sheet.autofit();
        let Some(first_row) = self.rows.first() else {
            return Ok(());
        };
        // A date that does not fit shows as ####, and autofit allows only for the day.
        for (column, cell) in (0..).zip(first_row) {
            if matches!(cell, Cell::Time(_)) {
                sheet.set_column_width(column, TIME_COLUMN_WIDTH)?;
            }
        }
        Ok(())
    }
}
