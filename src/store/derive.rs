//! The consumption of a record that holds only totals.

use rusqlite::Connection;

use super::error::Result;
use super::rows::Row;
use crate::billing::Span;
use crate::model::record::RecordFlag;
use crate::model::{Point, Record};

/// `previous` is the record before it, in the meter's order.
pub fn derive(db: &Connection, row: &mut Row, previous: &Row) -> Result<()> {
    let earlier = row_before(db, previous)?.map(|row| row.record);
    derive_from(row, &previous.record, earlier.as_ref());
    Ok(())
}

/// It is looked for only if some total did not follow from it.
fn row_before(db: &Connection, row: &Row) -> Result<Option<Row>> {
    let Record {
        archive,
        serial,
        stamp,
        contents,
        ..
    } = &row.record;
    if contents
        .consumption
        .iter()
        .all(|sample| sample.good().is_some())
    {
        return Ok(None);
    }
    let stamp = stamp.saturating_sub(archive.step());
    Ok(Row::in_slot_of(db, row.meter_id, serial, *archive, stamp)?.pop())
}

/// `earlier` is the record before `previous`.
fn derive_from(row: &mut Row, previous: &Record, earlier: Option<&Record>) {
    let record = &mut row.record;
    let hours = Span::of(record).hours();
    let mut consumption = record.contents.consumption_since(&previous.contents, hours);
    if let Some(earlier) = earlier {
        // Back at the level that it fell from, a counter shows that its last total was wrong.
        let since_earlier = record
            .contents
            .consumption_since(&earlier.contents, 2.0 * hours);
        let earlier_totals = earlier
            .contents
            .totals
            .converted(earlier.contents.units, previous.contents.units);
        for (point, _) in since_earlier.good_values() {
            if previous.contents.totals.good(point) < earlier_totals.good(point) {
                consumption.set(point, f64::NAN);
            }
        }
    }
    let contents = &mut record.contents;
    contents.derived = consumption.points().collect();
    contents.consumption = consumption;
    if let Some(ran) = contents.consumption.good(Point::METER_RUN_TIME) {
        // The day on which summer time begins is shorter than its wall times say.
        let stood_still = row.period.is_longer_than(ran) && ran < hours;
        contents.flags.set_if(RecordFlag::Partial, stood_still);
    }
}
