//! `meters_file`: a table with a column for each key of a meter, as a spreadsheet saves it.

use std::path::Path;

use super::file::Meter;
use super::node::{Node, Shape, expanded};
use super::report::{Place, Report};
use super::section::{At, Read};
use super::text;
use crate::model::names::unknown;

/// A title and notes may stand above the header.
const ROWS_BEFORE_HEADER: usize = 50;
/// Any other unknown heading is an error, because it may be a misspelt key.
const COMMENTS: [&str; 6] = [
    "comment",
    "note",
    "remark",
    "description",
    "примечание",
    "комментарий",
];
const MAPS: [&str; 2] = ["labels", "options"];

/// Each row that is not empty, with the line that it begins on.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (u32, Vec<String>)> + '_ {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let rows = reader.into_records().flatten().map(|row| {
        // The reader counts a row from where the last one ended, before any empty lines.
        let (line, byte) = row.position().map_or((0, 0), |position| {
            (position.line() as usize, position.byte() as usize)
        });
        let skipped = text
            .bytes()
            .skip(byte)
            .take_while(|byte| *byte == b'\n')
            .count();
        (
            (line + skipped) as u32,
            row.iter().map(cell).collect::<Vec<_>>(),
        )
    });
    rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()))
}

fn cell(text: &str) -> String {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    // After `, ` the reader does not see an opening quote as one.
    text.strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|inside| !inside.contains('"'))
        .unwrap_or(text)
        // A name with a no-break space would look right, and match no topic that anyone types.
        .replace('\u{a0}', " ")
}

fn key_of(heading: &str) -> String {
    let words = heading
        .trim_start_matches('#')
        .split(|c: char| c.is_whitespace() || c == '-' || c == '_')
        .filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

enum Column {
    Key(&'static str),
    /// One entry of `labels` or `options`, headed as `labels.district`.
    Entry(&'static str, String),
    Unused,
}

fn column(heading: &str) -> Result<Column, String> {
    let key = key_of(heading);
    let entry = key.split_once(['.', ':']).and_then(|(map, name)| {
        Some((
            MAPS.iter()
                .find(|known| known.trim_end_matches('s') == map.trim_end_matches('s'))?,
            name,
        ))
    });
    match (
        Meter::KEYS
            .iter()
            .find(|known| known.replace('_', "") == key.replace('_', "")),
        entry,
    ) {
        _ if key.is_empty() || COMMENTS.contains(&key.trim_end_matches('s')) => Ok(Column::Unused),
        (Some(key), _) => Ok(Column::Key(key)),
        (_, Some((map, name))) => Ok(Column::Entry(map, name.trim_matches('_').into())),
        _ => Err(format!(
            "{} (a label's column is headed labels.NAME, and one headed `comment` is passed over)",
            unknown("column", heading, Meter::KEYS.iter().copied())
        )),
    }
}

pub fn read(
    path: &Path,
    named_at: &Place,
    report: &mut Report,
    mut add: impl FnMut(&At<Meter>, &mut Report),
) {
    let Some(text) = report.accept(named_at, text::read(path)) else {
        return;
    };
    report.within(path, |report| {
        let is_header = |cells: &[String]| ["name", "driver"].iter().all(|key| cells.iter().any(|cell| key_of(cell) == *key));
        let find = |separator| rows(&text, separator).take(ROWS_BEFORE_HEADER).find(|(_, cells)| is_header(cells)).map(|header| (separator, header));
        let Some((separator, (header_line, headings))) = [b',', b';', b'\t', b'|'].into_iter().find_map(find) else {
            return report.error_at(1, "no header was found; a row must name the columns, as in name,driver,link,address");
        };
        let errors = report.count();
        let columns: Vec<_> = headings.iter().filter_map(|heading| report.accept(&report.place(header_line), column(heading))).collect();
        let keys: Vec<_> = headings.iter().map(|heading| key_of(heading).replace('_', "")).collect();
        for (index, _) in keys.iter().enumerate().filter(|(index, key)| !key.is_empty() && keys[..*index].contains(key)) {
            report.error_at(header_line, format!("two columns are headed `{}`; keep one", headings[index]));
        }
        if report.count() > errors {
            return;
        }
        for (line, cells) in rows(&text, separator).filter(|(line, cells)| *line > header_line && !is_header(cells) && !cells[0].starts_with('#')) {
            let unheaded = cells.iter().enumerate().find(|(index, cell)| !cell.is_empty() && headings.get(*index).is_none_or(String::is_empty));
            if let Some((index, _)) = unheaded {
                report.error_at(line, format!("column {} has a value and no heading; add one, or put a value that holds the separator in quotes", index + 1));
            } else if let Some(meter) = Meter::read(&row(line, &columns, &cells, report), report) {
                add(&At { value: meter, place: report.place(line) }, report);
            }
        }
    });
}

fn row(line: u32, columns: &[Column], cells: &[String], report: &mut Report) -> Node {
    let mut keys = Vec::new();
    let mut maps = MAPS.map(|map| (map, Vec::new()));
    for (column, cell) in columns
        .iter()
        .zip(cells)
        .filter(|(_, cell)| !cell.is_empty())
    {
        let (map, pairs) = match column {
            Column::Unused => continue,
            Column::Entry(map, name) => (map, vec![Some((name.as_str(), cell.as_str()))]),
            Column::Key(map) if MAPS.contains(map) => (
                map,
                cell.split([',', ';'])
                    .filter(|pair| !pair.trim().is_empty())
                    .map(|pair| pair.split_once('='))
                    .collect(),
            ),
            Column::Key(key) => {
                keys.push((
                    key.to_string(),
                    line,
                    Node::text(line, expanded(cell, line, report)),
                ));
                continue;
            }
        };
        for pair in pairs {
            let Some((name, value)) = pair else {
                report.error_at(line, format!("`{map}` is written as key=value; key=value"));
                continue;
            };
            let entry = (
                name.trim().to_owned(),
                line,
                Node::text(line, expanded(value.trim(), line, report)),
            );
            maps.iter_mut()
                .filter(|(known, _)| known == map)
                .for_each(|(_, entries)| entries.push(entry.clone()));
        }
    }
    keys.extend(maps.map(|(map, entries)| {
        (
            map.to_owned(),
            line,
            Node {
                line,
                shape: Shape::Map(entries),
            },
        )
    }));
    Node {
        line,
        shape: Shape::Map(keys),
    }
}
