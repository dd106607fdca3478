//! Notes the months whose statements may have changed, in the transaction that changes them.

use jiff::ToSpan;
use jiff::civil::DateTime;
use rusqlite::{Connection, params};

use super::error::Result;
use super::wall::wall_seconds;
use crate::model::{Archive, Period};

/// A total is judged by so many that follow it.
const RECORDS_THAT_JUDGE: i64 = 4;

pub fn after_change_of(
    db: &Connection,
    meter: i64,
    archive: Archive,
    period: Period,
) -> Result<()> {
    let earliest = match archive {
        Archive::Hourly | Archive::Daily => period
            .start
            .saturating_sub(archive.step() * RECORDS_THAT_JUDGE),
        Archive::Monthly => period.start,
        Archive::Yearly | Archive::Events => return Ok(()),
    };
    let mut month = Archive::Monthly.floor(earliest);
    // Across a gap, this is the first sign that an earlier month is over.
    let mut unended = db.prepare_cached(
        "UPDATE reviews SET due = 1 \
         WHERE meter = ?1 AND month < ?2 AND month > ?2 - 400 * 86400 AND NOT has_ended AND due = 0",
    )?;
    unended.execute(params![meter, wall_seconds(month)])?;
    // The totals at a month's end are those at the start of the next.
    while month <= period.end && month < DateTime::MAX {
        note_month(db, meter, month)?;
        month = month.saturating_add(1.month());
    }
    Ok(())
}

fn note_month(db: &Connection, meter: i64, month: DateTime) -> Result<()> {
    let mut note = db.prepare_cached(
        "INSERT INTO reviews (meter, month, due) VALUES (?1, ?2, 1) \
         ON CONFLICT DO UPDATE SET due = due + 1",
    )?;
    note.execute(params![meter, wall_seconds(month)])?;
    Ok(())
}

/// For a change that no record shows, such as a service period that was settled. It bears only on
/// verdicts, and those of older months are not shown.
pub fn after_change_of_service(db: &Connection, meter: i64) -> Result<()> {
    let mut note = db.prepare_cached(
        "UPDATE reviews SET due = due + 1 WHERE meter = ?1 AND (NOT has_ended OR month = \
             (SELECT max(month) FROM reviews WHERE meter = ?1 AND has_ended))",
    )?;
    note.execute([meter])?;
    Ok(())
}
