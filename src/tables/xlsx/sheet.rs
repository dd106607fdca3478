//! The XML of a worksheet, by ECMA-376 part 1, section 18.3.

use std::io::{self, Write};

use jiff::civil::{DateTime, date};

use crate::tables::table::{Cell, Rows};

const START: &str = concat!(
    r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#,
    r#"<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">"#
);
/// The header stays in view while the rows scroll.
const FROZEN_HEADER: &str = concat!(
    r#"<sheetViews><sheetView workbookViewId="0">"#,
    r#"<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>"#,
    "</sheetView></sheetViews>"
);

// Places among the `cellXfs` of styles.xml.
const PLAIN: u8 = 0;
const BOLD: u8 = 1;
const TIME: u8 = 2;

// In characters. A date or a number that does not fit shows as ####.
const TIME_WIDTH: usize = 16;
const NUMBER_WIDTH: usize = 11;
const GREATEST_WIDTH: usize = 100;
const MARGIN: usize = 2;

/// A time is a count of days since this, from March 1900 on.
const EPOCH: DateTime = date(1899, 12, 30).at(0, 0, 0, 0);
const FIRST_TIME: DateTime = date(1900, 3, 1).at(0, 0, 0, 0);
const SECONDS_IN_A_DAY: f64 = 86_400.0;

/// One for each cell of the longest row.
pub fn column_widths(rows: &dyn Rows) -> io::Result<Vec<usize>> {
    let mut widths: Vec<_> = rows
        .header()
        .iter()
        .map(|name| name.chars().count())
        .collect();
    rows.walk(&mut |row| {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(&row) {
            *width = width_of(cell).max(*width);
        }
        Ok(())
    })?;
    Ok(widths)
}

fn width_of(cell: &Cell) -> usize {
    match cell {
        Cell::Empty => 0,
        Cell::Text(text) => text.chars().count(),
        Cell::Number(_) => NUMBER_WIDTH,
        Cell::Time(_) => TIME_WIDTH,
    }
}

pub fn write(rows: &dyn Rows, widths: &[usize], out: &mut impl Write) -> io::Result<()> {
    let columns: Vec<_> = (0..widths.len()).map(column_name).collect();
    let last_column = columns.last().map_or("A", String::as_str);
    let last_row = rows.count()? + 1;
    write!(
        out,
        r#"{START}<dimension ref="A1:{last_column}{last_row}"/>{FROZEN_HEADER}"#
    )?;
    write_widths(widths, out)?;

    out.write_all(b"<sheetData>")?;
    let header: Vec<_> = rows.header().iter().map(Cell::text).collect();
    write_row(1, &header, &columns, BOLD, out)?;
    let mut number = 1;
    rows.walk(&mut |row| {
        number += 1;
        write_row(number, &row, &columns, PLAIN, out)
    })?;
    out.write_all(b"</sheetData></worksheet>")
}

fn write_widths(widths: &[usize], out: &mut impl Write) -> io::Result<()> {
    if widths.is_empty() {
        return Ok(());
    }
    out.write_all(b"<cols>")?;
    for (column, &width) in (1..).zip(widths) {
        let width = width.min(GREATEST_WIDTH) + MARGIN;
        write!(
            out,
            r#"<col min="{column}" max="{column}" width="{width}" customWidth="1"/>"#
        )?;
    }
    out.write_all(b"</cols>")
}

fn write_row(
    row: usize,
    cells: &[Cell],
    columns: &[String],
    text_style: u8,
    out: &mut impl Write,
) -> io::Result<()> {
    write!(out, r#"<row r="{row}">"#)?;
    for (cell, column) in cells.iter().zip(columns) {
        match cell {
            Cell::Empty => {}
            Cell::Text(text) if text.is_empty() => {}
            Cell::Number(number) if number.is_finite() => {
                write!(out, r#"<c r="{column}{row}"><v>{number}</v></c>"#)?;
            }
            Cell::Time(time) if *time >= FIRST_TIME => {
                let days = time.duration_since(EPOCH).as_secs() as f64 / SECONDS_IN_A_DAY;
                write!(out, r#"<c r="{column}{row}" s="{TIME}"><v>{days}</v></c>"#)?;
            }
            // A string is never taken for a formula.
            Cell::Text(_) | Cell::Number(_) | Cell::Time(_) => {
                let text = escaped(&cell.plain());
                write!(
                    out,
                    r#"<c r="{column}{row}" s="{text_style}" t="inlineStr">"#
                )?;
                write!(out, r#"<is><t xml:space="preserve">{text}</t></is></c>"#)?;
            }
        }
    }
    out.write_all(b"</row>")
}

/// A, B … Z, AA, AB and so on, for an index from 0.
fn column_name(index: usize) -> String {
    const LETTERS: usize = 26;
    let last = char::from(b'A' + (index % LETTERS) as u8);
    match index / LETTERS {
        0 => last.to_string(),
        before => format!("{}{last}", column_name(before - 1)),
    }
}

/// What XML cannot hold is written as `_xHHHH_`, and so is the underscore of a text that looks so.
fn escaped(text: &str) -> String {
    let mut xml = String::with_capacity(text.len());
    for (place, character) in text.char_indices() {
        match character {
            '&' => xml.push_str("&amp;"),
            '<' => xml.push_str("&lt;"),
            '>' => xml.push_str("&gt;"),
            '\t' | '\n' => xml.push(character),
            '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => {
                xml.push_str(&format!("_x{:04X}_", u32::from(character)));
            }
            '_' if begins_like_an_escape(&text[place..]) => xml.push_str("_x005F_"),
            _ => xml.push(character),
        }
    }
    xml
}

fn begins_like_an_escape(text: &str) -> bool {
    match text.as_bytes().first_chunk::<7>() {
        Some([b'_', b'x', digits @ .., b'_']) => digits.iter().all(u8::is_ascii_hexdigit),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_named_as_in_a_spreadsheet() {
        let names = [0, 25, 26, 701, 702, 16_383].map(column_name);
        assert_eq!(names, ["A", "Z", "AA", "ZZ", "AAA", "XFD"]);
    }

    #[test]
    fn any_text_stays_text() {
        assert_eq!(
            escaped("</t>&\u{1}_x0041_ pipe_x"),
            "&lt;/t&gt;&amp;_x0001__x005F_x0041_ pipe_x"
        );
    }
}
