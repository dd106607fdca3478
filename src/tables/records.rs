//! The columns of records and of events. Times are the meter's local time.

use jiff::tz::TimeZone;

use super::points::PointColumns;
use super::table::{Cell, Table};
use crate::model::{Event, Record, Units, Values};

pub fn of_records(records: &[Record], units: Units, zone: &TimeZone) -> Table {
    let all_contents = || records.iter().map(|record| &record.contents);
    let consumption = PointColumns::of(all_contents().map(|contents| &contents.consumption));
    let means = PointColumns::of(all_contents().map(|contents| &contents.values));
    let totals = PointColumns::of(all_contents().map(|contents| &contents.totals));

    let mut table = Table::with_header(&["meter", "serial", "start", "end"]);
    table.header.extend(consumption.headings("", units));
    table.header.extend(means.headings("", units));
    table.header.extend(totals.headings("_total", units));
    table.add_columns(&["flags", "alarms", "faults", "derived", "revision", "id"]);

    for record in records {
        let contents = &record.contents;
        let converted = |values: &Values| values.converted(contents.units, units);
        let is_derived = !contents.derived.is_empty();
        let mut row = vec![
            Cell::text(&record.meter),
            Cell::text(&record.serial),
            Cell::Time(zone.to_datetime(record.start)),
            Cell::Time(zone.to_datetime(record.end)),
        ];
        row.extend(consumption.cells(&converted(&contents.consumption)));
        row.extend(means.cells(&converted(&contents.values)));
        row.extend(totals.cells(&converted(&contents.totals)));
        row.extend([
            Cell::list(contents.flags.iter()),
            Cell::list(contents.alarms.iter()),
            Cell::list(&contents.faults),
            Cell::text(if is_derived { "yes" } else { "" }),
            Cell::Number(record.revision.into()),
            Cell::text(record.id()),
        ]);
        table.rows.push(row);
    }
    table
}

pub fn of_events(events: &[Event], zone: &TimeZone) -> Table {
    let mut table = Table::with_header(&["meter", "time", "source", "kind", "text", "id"]);
    for event in events {
        let time = match event.time {
            Some(time) => Cell::Time(zone.to_datetime(time)),
            None => Cell::Empty,
        };
        table.rows.push(vec![
            Cell::text(&event.meter),
            time,
            Cell::text(event.source),
            Cell::text(event.kind),
            Cell::text(&event.text),
            Cell::text(&event.id),
        ]);
    }
    table
}
