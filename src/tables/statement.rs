//! The columns of a statement: a row for each day, their total, and the meter's own totals at the
//! two ends of the month.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::points::PointColumns;
use super::table::{Cell, Table};
use crate::billing::{Basis, MeterTotals, Statement};
use crate::model::Values;

const INCOMPLETE: &str = "incomplete";

pub fn of_statement(statement: &Statement, zone: &TimeZone) -> Table {
    let columns = Columns::new(statement);
    let mut table = Table::with_header(&["meter", "day"]);
    table
        .header
        .extend(columns.counters.headings("", statement.units));
    table
        .header
        .extend(columns.means.headings("", statement.units));
    table.add_columns(&["hours_missing", "hours_faulty", "alarms", "note"]);

    for day in &statement.days {
        let mut row = columns.start_row(Cell::text(day.date), &day.consumption, &day.values);
        row.extend([
            Cell::from(day.hours_missing.map(|hours| hours as f64)),
            Cell::Number(day.hours_faulty as f64),
            Cell::list(day.alarms.iter()),
            Cell::Text(day_note(day.basis, day.covers_from)),
        ]);
        table.rows.push(row);
    }

    let note = if statement.complete { "" } else { INCOMPLETE };
    let total = columns.summary_row("total", &statement.consumption, note);
    table.rows.push(total);

    let ends = [
        ("reading at start", &statement.at_start),
        ("reading at end", &statement.at_end),
    ];
    for (label, end) in ends {
        if let Some(end) = end {
            let row = columns.summary_row(label, &end.totals, &totals_note(end, zone));
            table.rows.push(row);
        }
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
        for end in [&statement.at_start, &statement.at_end]
            .into_iter()
            .flatten()
        {
            counted.push(&end.totals);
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

    /// A row below the days has no means, hours or alarms.
    fn summary_row(&self, label: &str, counted: &Values, note: &str) -> Vec<Cell> {
        let mut row = self.start_row(Cell::text(label), counted, &Values::default());
        row.extend([Cell::Empty, Cell::Empty, Cell::Empty, Cell::text(note)]);
        row
    }
}

fn day_note(basis: Basis, covers_from: Option<Date>) -> String {
    match (basis, covers_from) {
        (Basis::Totals, Some(from)) => format!("from the totals, since the start of {from}"),
        (Basis::Covered, _) => "included in a later row".into(),
        (Basis::Incomplete, _) => INCOMPLETE.into(),
        _ => String::new(),
    }
}

fn totals_note(totals: &MeterTotals, zone: &TimeZone) -> String {
    let time = zone.to_datetime(totals.time).strftime("%Y-%m-%d %H:%M");
    format!("{time}, meter {}", totals.serial)
}
