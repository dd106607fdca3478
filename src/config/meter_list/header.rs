//! Finds a meter list's header, and tells what each of its columns holds.

use super::rows::{Row, rows};
use crate::config::file::MeterSection;
use crate::config::report::Report;
use crate::model::names::unknown;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// A title and notes may stand above the header.
const ROWS_BEFORE_HEADER: usize = 50;
/// Any other unknown heading is an error, because it may be a misspelt key.
const COMMENT_HEADINGS: [&str; 6] = [
    "comment",
    "note",
    "remark",
    "description",
    "примечание",
    "комментарий",
];

/// A key of a meter that holds keys of its own.
#[derive(Clone, Copy)]
pub enum MapKey {
    Labels,
    Options,
}

impl MapKey {
    pub fn name(self) -> &'static str {
        match self {
            Self::Labels => "labels",
            Self::Options => "options",
        }
    }

    /// In the singular too.
    fn named(name: &str) -> Option<Self> {
        let singular = name.trim_end_matches('s');
        let maps = [Self::Labels, Self::Options];
        maps.into_iter()
            .find(|map| map.name().trim_end_matches('s') == singular)
    }
}

pub enum Column {
    Unused,
    Key(&'static str),
    /// Each cell is written as `key=value; key=value`.
    WholeMap(MapKey),
    /// One key of a map, headed as `labels.district`.
    InMap {
        map: MapKey,
        key: String,
    },
}

pub struct Header {
    pub separator: u8,
    pub row: Row,
}

impl Header {
    pub fn find(text: &str) -> Option<Self> {
        for separator in SEPARATORS {
            let mut first_rows = rows(text, separator).take(ROWS_BEFORE_HEADER);
            if let Some(row) = first_rows.find(is_header) {
                return Some(Self { separator, row });
            }
        }
        None
    }

    /// One for each heading, or `None` after noting what is wrong with them.
    pub fn columns(&self, report: &mut Report) -> Option<Vec<Column>> {
        let errors_before = report.error_count();
        let mut columns = Vec::new();
        for heading in &self.row.cells {
            match column_headed(heading) {
                Ok(column) => columns.push(column),
                Err(message) => report.error_at(self.row.line, message),
            }
        }
        self.note_repeated_headings(report);
        (report.error_count() == errors_before).then_some(columns)
    }

    fn note_repeated_headings(&self, report: &mut Report) {
        let mut earlier_keys = Vec::new();
        for heading in &self.row.cells {
            let key = as_one_word(&key_of(heading));
            if !key.is_empty() && earlier_keys.contains(&key) {
                let message = format!("two columns are headed `{heading}`; keep one");
                report.error_at(self.row.line, message);
            }
            earlier_keys.push(key);
        }
    }

    pub fn has_heading(&self, column: usize) -> bool {
        let heading = self.row.cells.get(column);
        heading.is_some_and(|heading| !heading.is_empty())
    }
}

pub fn is_header(row: &Row) -> bool {
    let has_heading = |key: &str| row.cells.iter().any(|cell| key_of(cell) == key);
    has_heading("name") && has_heading("driver")
}

fn column_headed(heading: &str) -> Result<Column, String> {
    let key = key_of(heading);
    if key.is_empty() || COMMENT_HEADINGS.contains(&key.trim_end_matches('s')) {
        return Ok(Column::Unused);
    }
    for known in MeterSection::KEYS {
        if as_one_word(known) == as_one_word(&key) {
            return Ok(MapKey::named(known).map_or(Column::Key(known), Column::WholeMap));
        }
    }
    if let Some((map_name, key_in_map)) = key.split_once(['.', ':'])
        && let Some(map) = MapKey::named(map_name)
    {
        let key = key_in_map.trim_matches('_').to_owned();
        return Ok(Column::InMap { map, key });
    }
    Err(format!(
        "{} (a label's column is headed labels.NAME, and one headed `comment` is passed over)",
        unknown("column", heading, MeterSection::KEYS.iter().copied())
    ))
}

/// `# Unit ID` is `unit_id`.
fn key_of(heading: &str) -> String {
    let words: Vec<_> = heading
        .trim_start_matches('#')
        .split(|c: char| c.is_whitespace() || c == '-' || c == '_')
        .filter(|word| !word.is_empty())
        .collect();
    words.join("_").to_lowercase()
}

/// So that `Time zone` is `timezone`, and `UnitId` is `unit_id`.
fn as_one_word(key: &str) -> String {
    key.replace('_', "")
}
