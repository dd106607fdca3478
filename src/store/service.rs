//! Keeps the flag `not_in_service` of stored records in step with their service periods.

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::error::Result;
use super::places::{event_of, last_change, place_and_service};
use super::rows::{IS_IN_SERVICE, Row, id_of};
use super::wall::timestamp;
use super::{Store, due, events};
use crate::billing::service::{Correction, Service};
use crate::model::record::RecordFlag;

impl Store {
    pub async fn correct_service(&self, meter: &str, correction: Correction) -> Result<()> {
        let event = event_of(meter, correction)?;
        self.write(move |db| {
            events::add_under_its_name(db, &event)?;
            apply_change(db, &event.meter)
        })
        .await
    }
}

/// For `name` and for every name that shares a meter with it. Each record whose flag changes is
/// revised, and so delivered again.
pub fn apply_change(db: &Connection, name: &str) -> Result<()> {
    for other in flag_own_records(db, name)? {
        flag_own_records(db, &other)?;
    }
    Ok(())
}

/// After records of meter `serial` were stored, of which the first ends at `first_end`.
pub fn flag_new_records(
    db: &Connection,
    name: &str,
    serial: &str,
    first_end: Timestamp,
) -> Result<()> {
    if last_change(db, name, serial)?.is_some_and(|change| first_end <= change) {
        apply_change(db, name)?;
    }
    Ok(())
}

/// Release 0.1.0 set no such flags. They are made up for once.
pub fn flag_old_records(db: &Connection, name: &str, meter: i64) -> Result<()> {
    if last_change(db, name, "")?.is_none() {
        return Ok(());
    }
    let mut note = db.prepare_cached("INSERT OR IGNORE INTO counters VALUES (?1, 1)")?;
    let is_first_time = note.execute([format!("flagged/{meter}")])? > 0;
    if is_first_time {
        apply_change(db, name)?;
    }
    Ok(())
}

/// Gives the names that share a meter with it.
fn flag_own_records(db: &Connection, name: &str) -> Result<Vec<String>> {
    let Some((place, service)) = place_and_service(db, name)? else {
        return Ok(Vec::new());
    };
    if let Some(meter) = id_of(db, name)? {
        due::after_change_of_service(db, meter)?;
    }
    for seq in wrongly_flagged(db, name, &service)? {
        for mut row in Row::all(db, "seq = ?1", [seq])? {
            flag(&mut row, &service);
            row.save(db)?;
        }
    }
    let others = place
        .extents
        .into_iter()
        .flat_map(|extent| extent.also_under);
    Ok(others.collect())
}

fn flag(row: &mut Row, service: &Service) {
    let record = &mut row.record;
    let is_outside = !service.takes_in(&record.serial, record.end);
    record
        .contents
        .flags
        .set_to(RecordFlag::NotInService, is_outside);
}

/// In the order stored.
fn wrongly_flagged(db: &Connection, name: &str, service: &Service) -> Result<Vec<i64>> {
    let sql = format!("SELECT seq, serial, end, {IS_IN_SERVICE} FROM records WHERE meter = ?1");
    let mut query = db.prepare_cached(&sql)?;
    let mut rows = query.query(params![id_of(db, name)?])?;
    let mut wrong = Vec::new();
    while let Some(row) = rows.next()? {
        let serial: String = row.get(1)?;
        let is_marked_in_service: bool = row.get(3)?;
        if service.takes_in(&serial, timestamp(row.get(2)?)) != is_marked_in_service {
            wrong.push(row.get(0)?);
        }
    }
    wrong.sort_unstable();
    Ok(wrong)
}
