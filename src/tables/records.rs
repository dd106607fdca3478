//! The columns of each kind of table. Times are the meter's local time.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;

use super::{Cell, Table};
use crate::billing::{Basis, MeterTotals, Statement};
use crate::model::record::Contents;
use crate::model::{Event, Point, Record, Units, Values};

fn points_in<'a>(all: impl Iterator<Item = &'a Values>) -> Vec<Point> {
    all.flat_map(Values::points)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .collect()
}

fn heading(point: Point, suffix: &str, units: Units) -> String {
    format!(
        "{}{suffix} ({})",
        point.name(),
        units.name_of(point.quantity())
    )
}

fn numbers(values: &Values, points: &[Point]) -> Vec<Cell> {
    points
        .iter()
        .map(|point| values.good(*point).into())
        .collect()
}

pub fn of_records(records: &[Record], units: Units, zone: &TimeZone) -> Table {
    type Part = fn(&Contents) -> &Values;
    let parts: [(Part, &str); 3] = [
        (|all| &all.consumption, ""),
        (|all| &all.values, ""),
        (|all| &all.totals, "_total"),
    ];
    let parts = parts.map(|(part, suffix)| {
        (
            part,
            suffix,
            points_in(records.iter().map(|record| part(&record.contents))),
        )
    });
    let mut table = Table::with_header(&["meter", "serial", "start", "end"]);
    table.header.extend(
        parts.iter().flat_map(|(_, suffix, points)| {
            points.iter().map(|point| heading(*point, suffix, units))
        }),
    );
    table
        .header
        .extend(["flags", "alarms", "faults", "derived", "revision", "id"].map(String::from));
    for record in records {
        let contents = &record.contents;
        let mut row = vec![Cell::text(&record.meter), Cell::text(&record.serial)];
        row.extend([record.start, record.end].map(|time| Cell::Time(zone.to_datetime(time))));
        row.extend(parts.iter().flat_map(|(part, _, points)| {
            numbers(&part(contents).converted(contents.units, units), points)
        }));
        row.extend([
            Cell::list(contents.flags.iter()),
            Cell::list(contents.alarms.iter()),
            Cell::list(&contents.faults),
        ]);
        row.extend([
            Cell::text(if contents.derived.is_empty() {
                ""
            } else {
                "yes"
            }),
            Cell::Number(record.revision.into()),
            Cell::text(record.id()),
        ]);
        table.rows.push(row);
    }
    table
}

pub fn of_events(events: &[Event], zone: &TimeZone) -> Table {
    let row = |event: &Event| {
        let time = event
            .time
            .map_or(Cell::Empty, |time| Cell::Time(zone.to_datetime(time)));
        vec![
            Cell::text(&event.meter),
            time,
            Cell::text(event.source),
            Cell::text(event.kind),
            Cell::text(&event.text),
            Cell::text(&event.id),
        ]
    };
    Table {
        rows: events.iter().map(row).collect(),
        ..Table::with_header(&["meter", "time", "source", "kind", "text", "id"])
    }
}

pub fn of_statement(statement: &Statement, zone: &TimeZone) -> Table {
    let ends = [
        ("reading at start", &statement.at_start),
        ("reading at end", &statement.at_end),
    ];
    let counters = points_in(
        std::iter::once(&statement.consumption).chain(
            ends.iter()
                .filter_map(|(_, end)| Some(&end.as_ref()?.totals)),
        ),
    );
    let levels = points_in(statement.days.iter().map(|day| &day.values));
    let mut table = Table::with_header(&["meter", "day"]);
    table.header.extend(
        counters
            .iter()
            .chain(&levels)
            .map(|point| heading(*point, "", statement.units)),
    );
    table
        .header
        .extend(["hours_missing", "hours_faulty", "alarms", "note"].map(String::from));
    let mut add =
        |label: Cell, counted: &Values, means: &Values, marks: [Cell; 3], note: String| {
            let start = [Cell::text(&statement.meter), label];
            table.rows.push(
                [
                    &start[..],
                    &numbers(counted, &counters),
                    &numbers(means, &levels),
                    &marks,
                    &[Cell::Text(note)],
                ]
                .concat(),
            );
        };
    for day in &statement.days {
        let note = match (day.basis, day.covers_from) {
            (Basis::Totals, Some(from)) => format!("from the totals, since the start of {from}"),
            (Basis::Covered, _) => "included in a later row".into(),
            (Basis::Incomplete, _) => "incomplete".into(),
            _ => String::new(),
        };
        let marks = [
            day.hours_missing.map(|hours| hours as f64).into(),
            Cell::Number(day.hours_faulty as f64),
            Cell::list(day.alarms.iter()),
        ];
        add(
            Cell::text(day.date),
            &day.consumption,
            &day.values,
            marks,
            note,
        );
    }
    let (none, unmarked) = (Values::default(), [const { Cell::Empty }; 3]);
    add(
        Cell::text("total"),
        &statement.consumption,
        &none,
        unmarked.clone(),
        if statement.complete { "" } else { "incomplete" }.into(),
    );
    for (label, readings) in ends {
        if let Some(MeterTotals {
            time,
            serial,
            totals,
        }) = readings
        {
            add(
                Cell::text(label),
                totals,
                &none,
                unmarked.clone(),
                format!(
                    "{}, meter {serial}",
                    zone.to_datetime(*time).strftime("%Y-%m-%d %H:%M")
                ),
            );
        }
    }
    table
}
