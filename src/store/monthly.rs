//! Keeps the periods of monthly records in line with their own dates and timers.

use jiff::tz::TimeZone;
use rusqlite::{Connection, params};

use super::error::Result;
use super::rows::Row;
use crate::billing::months::{StampedMonth, periods_of};
use crate::model::Archive;

/// Gives the number of records that were timed anew.
pub fn retime(db: &Connection, meter: i64, serial: &str, zone: &TimeZone) -> Result<usize> {
    // A month whose stamp names its end needs only its neighbour, and has had it on arrival.
    const CONDITION: &str = "\
        meter = ?1 AND archive = ?2 AND serial = ?3 AND NOT rule \
        AND consumption_print IS NOT NULL ORDER BY slot + lead";
    let rows = Row::all(
        db,
        CONDITION,
        params![meter, Archive::Monthly.code(), serial],
    )?;
    let months: Vec<StampedMonth> = rows
        .iter()
        .map(|row| StampedMonth::of(&row.record, row.period))
        .collect();
    let mut retimed = 0;
    for (mut row, period) in rows.into_iter().zip(periods_of(&months)) {
        if row.period != period {
            row.period = period;
            row.place_in(zone);
            row.save(db)?;
            retimed += 1;
        }
    }
    Ok(retimed)
}
