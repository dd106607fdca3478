//! The columns of a statement: a row for each day, their total, and the meter's own totals at the
//! two ends of the month.

use jiff::tz::TimeZone;

use super::points::PointColumns;
use super::table::{Cell, Table};
use crate::billing::{Basis, Day, MeterTotals, Statement, Verdict};
use crate::model::Values;

pub fn of_statement(statement: &Statement, zone: &TimeZone) -> Table {
    let columns = Columns::new(statement);
    let mut table = Table::with_header(&["meter", "day"]);
    table
        .header
        .extend(columns.counters.headings("", statement.units));
    table
        .header
        .extend(columns.means.headings("", statement.units));
    table.add_columns(&[
        "hours_missing",
        "hours_faulty",
        "alarms",
        "note",
        "flags",
        "verdict",
    ]);

    for day in &statement.days {
        let mut row = columns.start_row(Cell::text(day.date), &day.consumption, &day.values);
        row.extend([
            Cell::from(day.hours_missing.map(|hours| hours as f64)),
            Cell::Number(day.hours_faulty as f64),
            Cell::list(day.alarms.iter()),
            Cell::Text(day_note(day)),
            Cell::list(day.flags.iter()),
            Cell::text(day.verdict),
        ]);
        table.rows.push(row);
    }

    let mut total = columns.summary_row("total", &statement.consumption, &total_note(statement));
    total.extend([Cell::Empty, Cell::text(statement.verdict)]);
    table.rows.push(total);

    let at_start = statement
        .at_start
        .iter()
        .map(|totals| ("reading at start", totals));
    let between = statement.between.iter().map(|totals| ("reading", totals));
    let at_end = statement
        .at_end
        .iter()
        .map(|totals| ("reading at end", totals));
    for (label, totals) in at_start.chain(between).chain(at_end) {
        let mut row = columns.summary_row(label, &totals.totals, &totals_note(totals, zone));
        row.extend([Cell::Empty, Cell::Empty]);
        table.rows.push(row);
    }
    table
}

struct Columns<'a> {
    meter: &'a str,
    /// Consumption and totals share these.
    counters: PointColumns,
    means: PointColumns,
}

impl<'a> Columns<'a> {
    fn new(statement: &'a Statement) -> Self {
        let mut counted = vec![&statement.consumption];
        let ends = statement.at_start.iter().chain(&statement.at_end);
        for totals in ends.chain(&statement.between) {
            counted.push(&totals.totals);
        }
        Self {
            meter: &statement.meter,
            counters: PointColumns::of(counted),
            means: PointColumns::of(statement.days.iter().map(|day| &day.values)),
        }
    }

    /// Up to the last column of points.
    fn start_row(&self, label: Cell, counted: &Values, means: &Values) -> Vec<Cell> {
        let mut row = vec![Cell::text(self.meter), label];
        row.extend(self.counters.cells(counted));
        row.extend(self.means.cells(means));
        row
    }

    /// Up to its note. A row below the days has no means, hours or alarms.
    fn summary_row(&self, label: &str, counted: &Values, note: &str) -> Vec<Cell> {
        let mut row = self.start_row(Cell::text(label), counted, &Values::default());
        row.extend([Cell::Empty, Cell::Empty, Cell::Empty, Cell::text(note)]);
        row
    }
}

fn day_note(day: &Day) -> String {
    let of_basis = match (day.basis, day.covers_from) {
        (Basis::Totals, Some(from)) => Some(format!("from the totals, since the start of {from}")),
        (Basis::Covered, _) => Some("included in a later row".into()),
        (Basis::Incomplete, _) => Some(Verdict::Incomplete.to_string()),
        _ => None,
    };
    let notes: Vec<String> = of_basis.into_iter().chain(day.notes.clone()).collect();
    notes.join("; ")
}

/// The verdict, unless it is a good one, and what the checks found of the month as a whole.
fn total_note(statement: &Statement) -> String {
    let mut notes = Vec::new();
    if !statement.complete {
        notes.push(statement.verdict.to_string());
    }
    let findings = statement.checks.iter().flat_map(|check| &check.findings);
    notes.extend(
        findings
            .filter(|finding| finding.date.is_none())
            .map(ToString::to_string),
    );
    notes.join("; ")
}

fn totals_note(totals: &MeterTotals, zone: &TimeZone) -> String {
    let time = zone.to_datetime(totals.time).strftime("%Y-%m-%d %H:%M");
    format!("{time}, meter {}", totals.serial)
}
