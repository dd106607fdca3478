//! The choice of records or events that `archive` and `export` share.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::failure::Failure;
use super::output::{Format, Output, write_json_line};
use crate::model::period::parse_time;
use crate::model::source::Source;
use crate::model::{Archive, Event, Record, Units};
use crate::store::{Order, Range, Store};
use crate::tables;

const SKIP_NONE: usize = 0;
const NO_LIMIT: usize = usize::MAX;

#[derive(clap::Args)]
pub struct ArchiveSelection {
    /// hourly, daily, monthly, yearly or events
    #[arg(long)]
    pub kind: Archive,
    /// As in 2026-01-15 or 2026-01-15T11:00; in the meter's zone unless it has an offset
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The first moment that is left out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

impl ArchiveSelection {
    pub fn range(&self, zone: &TimeZone) -> Result<Range, Failure> {
        parse_range(self.from.as_deref(), self.to.as_deref(), zone)
    }

    /// Gives how many records or events were written.
    pub async fn write(
        &self,
        store: &Store,
        meter: &str,
        zone: &TimeZone,
        units: Units,
        output: &Output,
    ) -> Result<usize, Failure> {
        let range = self.range(zone)?;
        let (kind, zone, output) = (self.kind, zone.clone(), output.clone());
        let writing = store.select(meter, range, move |selection| match kind {
            Archive::Events => write_events(&selection.events(Order::OldestFirst), &zone, &output),
            archive => write_records(&selection.records(archive), units, &zone, &output),
        });
        writing.await.map_err(Failure::failed)?
    }
}

fn write_records(
    records: &dyn Source<Record>,
    units: Units,
    zone: &TimeZone,
    output: &Output,
) -> Result<usize, Failure> {
    let count = records.count().map_err(Failure::failed)?;
    output.check_fits(count)?;
    if output.format() == Format::Json {
        output.write_with(|out| {
            records.walk(&mut |record| write_json_line(&record.json(units), out))
        })?;
    } else {
        let rows = tables::of_records(records, units, zone).map_err(Failure::failed)?;
        output.write_rows(&rows)?;
    }
    Ok(count)
}

fn write_events(
    events: &dyn Source<Event>,
    zone: &TimeZone,
    output: &Output,
) -> Result<usize, Failure> {
    let count = events.count().map_err(Failure::failed)?;
    output.check_fits(count)?;
    if output.format() == Format::Json {
        output.write_with(|out| events.walk(&mut |event| write_json_line(&event, out)))?;
    } else {
        output.write_rows(&tables::of_events(events, zone))?;
    }
    Ok(count)
}

pub fn parse_range(
    from: Option<&str>,
    to: Option<&str>,
    zone: &TimeZone,
) -> Result<Range, Failure> {
    let from = parse_bound(from, zone)?;
    let to = parse_bound(to, zone)?;
    Range::new(from, to).map_err(Failure::usage)
}

fn parse_bound(text: Option<&str>, zone: &TimeZone) -> Result<Option<Timestamp>, Failure> {
    let Some(text) = text else {
        return Ok(None);
    };
    let time = parse_time(text, zone).map_err(Failure::usage)?;
    Ok(Some(time))
}

pub async fn all_events(store: &Store, meter: &str, range: Range) -> Result<Vec<Event>, Failure> {
    store
        .events(meter, range, Order::OldestFirst, SKIP_NONE, NO_LIMIT)
        .await
        .map_err(Failure::failed)
}
