//! `meters_file`: a table with a column for each key of a meter, as a spreadsheet saves it.

mod header;
mod rows;

use std::path::Path;

use super::file::MeterSection;
use super::node::{Node, Pair};
use super::report::{Location, Report};
use super::section::{FromNode, Located};
use super::{text, variables};
use header::{Column, Header, MapKey, is_header};
use rows::{Row, rows};

/// Hands each meter to `add`. `named_at` is where the configuration names the file.
pub fn read(
    path: &Path,
    named_at: &Location,
    report: &mut Report,
    add: impl FnMut(&Located<MeterSection>, &mut Report),
) {
    if let Some(text) = report.accept(named_at, text::read(path)) {
        report.in_file(path, |report| read_table(&text, report, add));
    }
}

fn read_table(
    text: &str,
    report: &mut Report,
    mut add: impl FnMut(&Located<MeterSection>, &mut Report),
) {
    let Some(header) = Header::find(text) else {
        let message =
            "no header was found; a row must name the columns, as in name,driver,link,address";
        report.error_at(1, message);
        return;
    };
    let Some(columns) = header.columns(report) else {
        return;
    };
    for row in rows(text, header.separator) {
        let is_comment = row.cells[0].starts_with('#');
        // Lists that were joined together repeat the header.
        if row.line <= header.row.line || is_header(&row) || is_comment {
            continue;
        }
        if let Err(message) = check_headings(&row, &header) {
            report.error_at(row.line, message);
            continue;
        }
        let node = node_of(&row, &columns, report);
        if let Some(section) = MeterSection::from_node(&node, report) {
            let meter = Located {
                value: section,
                location: report.location(row.line),
            };
            add(&meter, report);
        }
    }
}

fn check_headings(row: &Row, header: &Header) -> Result<(), String> {
    for (column, cell) in row.cells.iter().enumerate() {
        if !cell.is_empty() && !header.has_heading(column) {
            return Err(format!(
                "column {} has a value and no heading; \
                 add one, or put a value that holds the separator in quotes",
                column + 1
            ));
        }
    }
    Ok(())
}

/// The tree that the same meter would be in YAML. An empty cell is a key that is not given.
fn node_of(row: &Row, columns: &[Column], report: &mut Report) -> Node {
    let mut meter = MeterNode::new(row.line);
    for (column, cell) in columns.iter().zip(&row.cells) {
        if cell.is_empty() {
            continue;
        }
        match column {
            Column::Unused => {}
            Column::Key(key) => meter.add_key(key, cell, report),
            Column::WholeMap(map) => meter.add_whole_map(*map, cell, report),
            Column::InMap { map, key } => meter.add_to_map(*map, key, cell, report),
        }
    }
    meter.finish()
}

/// One row's tree, while it is being gathered.
struct MeterNode {
    line: u32,
    pairs: Vec<Pair>,
    labels: Vec<Pair>,
    options: Vec<Pair>,
}

impl MeterNode {
    fn new(line: u32) -> Self {
        Self {
            line,
            pairs: Vec::new(),
            labels: Vec::new(),
            options: Vec::new(),
        }
    }

    fn pair(&self, key: &str, value: &str, report: &mut Report) -> Pair {
        let value = variables::expand(value, self.line, report);
        Pair::on_one_line(key, Node::text(self.line, value))
    }

    fn add_key(&mut self, key: &str, value: &str, report: &mut Report) {
        let pair = self.pair(key, value, report);
        self.pairs.push(pair);
    }

    fn add_to_map(&mut self, map: MapKey, key: &str, value: &str, report: &mut Report) {
        let pair = self.pair(key.trim(), value.trim(), report);
        match map {
            MapKey::Labels => self.labels.push(pair),
            MapKey::Options => self.options.push(pair),
        }
    }

    fn add_whole_map(&mut self, map: MapKey, cell: &str, report: &mut Report) {
        for item in cell.split([',', ';']) {
            if let Some((key, value)) = item.split_once('=') {
                self.add_to_map(map, key, value, report);
            } else if !item.trim().is_empty() {
                let message = format!("`{}` is written as key=value; key=value", map.name());
                report.error_at(self.line, message);
            }
        }
    }

    fn finish(self) -> Node {
        let labels = Node::map(self.line, self.labels);
        let options = Node::map(self.line, self.options);
        let mut pairs = self.pairs;
        pairs.push(Pair::on_one_line(MapKey::Labels.name(), labels));
        pairs.push(Pair::on_one_line(MapKey::Options.name(), options));
        Node::map(self.line, pairs)
    }
}
