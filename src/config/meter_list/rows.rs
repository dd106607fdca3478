//! Splits a table, as a spreadsheet saves it, into rows and cells.

const ZERO_WIDTH_SPACE: char = '\u{200b}';
const NO_BREAK_SPACE: char = '\u{a0}';

/// At least one of its cells is not empty.
pub struct Row {
    /// The one that it begins on.
    pub line: u32,
    pub cells: Vec<String>,
}

pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> + '_ {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // No row is lost here: the text is in memory and is UTF-8, and rows may differ in length.
    let csv_rows = reader.into_records().flatten();
    let rows = csv_rows.map(|csv_row| Row {
        line: first_line_of(&csv_row, text),
        cells: csv_row.iter().map(cleaned).collect(),
    });
    rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

/// The reader counts a row from where the last one ended, before any empty lines.
fn first_line_of(csv_row: &csv::StringRecord, text: &str) -> u32 {
    let Some(position) = csv_row.position() else {
        return 0;
    };
    let from_there = text.bytes().skip(position.byte() as usize);
    let empty_lines = from_there.take_while(|byte| *byte == b'\n').count();
    (position.line() as usize + empty_lines) as u32
}

fn cleaned(cell: &str) -> String {
    let trimmed = cell.trim_matches(|c: char| c.is_whitespace() || c == ZERO_WIDTH_SPACE);
    // A name with a no-break space would look right, and match no topic that anyone types.
    unquoted(trimmed).replace(NO_BREAK_SPACE, " ")
}

/// After `, ` the reader does not see an opening quote as one.
fn unquoted(cell: &str) -> &str {
    if let Some(after_quote) = cell.strip_prefix('"')
        && let Some(inside) = after_quote.strip_suffix('"')
        && !inside.contains('"')
    {
        return inside;
    }
    cell
}
