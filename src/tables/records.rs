//! The columns of records and of events. Times are the meter's local time.

use std::io;

use jiff::tz::TimeZone;

use super::points::PointColumns;
use super::table::{Cell, Rows, RowsOf};
use crate::model::source::Source;
use crate::model::{Event, Record, Units, Values};

/// It walks the records once, to find which points they have.
pub fn of_records<'a>(
    records: &'a dyn Source<Record>,
    units: Units,
    zone: &'a TimeZone,
) -> io::Result<impl Rows + 'a> {
    let mut columns = RecordColumns::default();
    records.walk(&mut |record| {
        columns.add(&record);
        Ok(())
    })?;
    Ok(RowsOf {
        header: columns.header(units),
        source: records,
        row_of: move |record: &Record| columns.row(record, units, zone),
    })
}

#[derive(Default)]
struct RecordColumns {
    consumption: PointColumns,
    means: PointColumns,
    totals: PointColumns,
}

impl RecordColumns {
    fn add(&mut self, record: &Record) {
        self.consumption.add(&record.contents.consumption);
        self.means.add(&record.contents.values);
        self.totals.add(&record.contents.totals);
    }

    fn header(&self, units: Units) -> Vec<String> {
        let mut header = Vec::from(["meter", "serial", "start", "end"].map(String::from));
        header.extend(self.consumption.headings("", units));
        header.extend(self.means.headings("", units));
        header.extend(self.totals.headings("_total", units));
        header.extend(["flags", "alarms", "faults", "derived", "revision", "id"].map(String::from));
        header
    }

    fn row(&self, record: &Record, units: Units, zone: &TimeZone) -> Vec<Cell> {
        let contents = &record.contents;
        let converted = |values: &Values| values.converted(contents.units, units);
        let is_derived = !contents.derived.is_empty();
        let mut row = vec![
            Cell::text(&record.meter),
            Cell::text(&record.serial),
            Cell::Time(zone.to_datetime(record.start)),
            Cell::Time(zone.to_datetime(record.end)),
        ];
        row.extend(self.consumption.cells(&converted(&contents.consumption)));
        row.extend(self.means.cells(&converted(&contents.values)));
        row.extend(self.totals.cells(&converted(&contents.totals)));
        row.extend([
            Cell::list(contents.flags.iter()),
            Cell::list(contents.alarms.iter()),
            Cell::list(&contents.faults),
            Cell::text(if is_derived { "yes" } else { "" }),
            Cell::Number(record.revision.into()),
            Cell::text(record.id()),
        ]);
        row
    }
}

pub fn of_events<'a>(events: &'a dyn Source<Event>, zone: &'a TimeZone) -> impl Rows + 'a {
    RowsOf {
        header: Vec::from(["meter", "time", "source", "kind", "text", "id"].map(String::from)),
        source: events,
        row_of: |event: &Event| row_of_event(event, zone),
    }
}

fn row_of_event(event: &Event, zone: &TimeZone) -> Vec<Cell> {
    let time = match event.time {
        Some(time) => Cell::Time(zone.to_datetime(time)),
        None => Cell::Empty,
    };
    vec![
        Cell::text(&event.meter),
        time,
        Cell::text(event.source),
        Cell::text(event.kind),
        Cell::text(&event.text),
        Cell::text(&event.id),
    ]
}
