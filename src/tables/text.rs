//! A table as aligned text, for a terminal.

use std::io::{self, Write};

use super::table::{Cell, Rows};

const BETWEEN_COLUMNS: &str = "  ";

/// How one column is shown.
struct ColumnLayout {
    index: usize,
    /// In characters.
    width: usize,
    /// Numbers stand to the right.
    is_numeric: bool,
}

/// Columns that are empty throughout are left out. A table without rows shows its whole header.
pub fn write_text(rows: &dyn Rows, out: &mut dyn Write) -> io::Result<()> {
    let mut columns = measure(rows)?;
    if rows.count()? > 0 {
        columns.retain(|column| column.width > 0);
    }
    for column in &mut columns {
        column.width = column
            .width
            .max(rows.header()[column.index].chars().count());
    }
    let header: Vec<_> = rows.header().iter().map(Cell::text).collect();
    out.write_all(text_line(&header, &columns).as_bytes())?;
    rows.walk(&mut |row| out.write_all(text_line(&row, &columns).as_bytes()))
}

/// By their cells alone.
fn measure(rows: &dyn Rows) -> io::Result<Vec<ColumnLayout>> {
    let empty_column = |index| ColumnLayout {
        index,
        width: 0,
        is_numeric: true,
    };
    let mut columns: Vec<_> = (0..rows.header().len()).map(empty_column).collect();
    rows.walk(&mut |row| {
        for (column, cell) in columns.iter_mut().zip(&row) {
            column.width = column.width.max(printable(cell).chars().count());
            column.is_numeric &= matches!(cell, Cell::Number(_) | Cell::Empty);
        }
        Ok(())
    })?;
    Ok(columns)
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
