//! A table as aligned text, for a terminal.

use super::table::{Cell, Table};

const BETWEEN_COLUMNS: &str = "  ";

/// How one column is shown.
struct ColumnLayout {
    index: usize,
    /// In characters.
    width: usize,
    /// Numbers stand to the right.
    is_numeric: bool,
}

impl Table {
    /// Columns that are empty throughout are left out.
    pub fn text(&self) -> String {
        let indices = 0..self.header.len();
        let columns: Vec<_> = indices.filter_map(|index| self.layout(index)).collect();
        let header: Vec<_> = self.header.iter().map(Cell::text).collect();

        let mut text = text_line(&header, &columns);
        for row in &self.rows {
            text += &text_line(row, &columns);
        }
        text
    }

    /// `None` for a column that is left out. A table without rows shows its whole header.
    fn layout(&self, index: usize) -> Option<ColumnLayout> {
        let mut widest_cell = 0;
        let mut is_numeric = true;
        for cell in self.rows.iter().filter_map(|row| row.get(index)) {
            widest_cell = widest_cell.max(printable(cell).chars().count());
            is_numeric &= matches!(cell, Cell::Number(_) | Cell::Empty);
        }
        if widest_cell == 0 && !self.rows.is_empty() {
            return None;
        }
        Some(ColumnLayout {
            index,
            width: widest_cell.max(self.header[index].chars().count()),
            is_numeric,
        })
    }
}

fn text_line(row: &[Cell], columns: &[ColumnLayout]) -> String {
    let mut fields = Vec::new();
    for column in columns {
        let text = row.get(column.index).map(printable).unwrap_or_default();
        let width = column.width;
        if column.is_numeric {
            fields.push(format!("{text:>width$}"));
        } else {
            fields.push(format!("{text:width$}"));
        }
    }
    format!("{}\n", fields.join(BETWEEN_COLUMNS).trim_end())
}

fn printable(cell: &Cell) -> String {
    cell.plain().replace(char::is_control, " ")
}
