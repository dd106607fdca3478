//! Retention.

use std::time::Duration;

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use super::delivery::counter;
use super::error::Result;
use super::history::slack;
use super::wall::timestamp;
use super::{Consumer, Store};
use crate::model::Archive;
use crate::model::period::clock_is_set;

/// Rows deleted in one transaction, so that saving archives can come between.
const AT_ONCE: i64 = 5000;

/// A row named `old` that every consumer has taken, up to the third parameter.
const TAKEN: &str = "\
    seq <= ?3 AND NOT EXISTS (SELECT 1 FROM set_aside \
        WHERE consumer IN ('mqtt', 'sparkplug') AND set_aside.seq = old.seq)";

/// In Unix seconds.
fn cutoff(now: Timestamp, age: Duration) -> i64 {
    now.as_second().saturating_sub_unsigned(age.as_secs())
}

impl Store {
    /// Deletes records and events older than `retention` that every one of `consumers` has taken.
    /// They must be that old by the meter's own newest record too, because `now` may be years off.
    pub async fn prune(
        &self,
        now: Timestamp,
        retention: Duration,
        consumers: Vec<Consumer>,
    ) -> Result<usize> {
        if !clock_is_set(now) {
            return Ok(0);
        }
        let mut deleted = 0;
        for meter in self.read(meter_ids).await? {
            let Some(newest) = self.read(move |db| newest_time(db, meter)).await? else {
                continue;
            };
            let cutoff = cutoff(now.min(newest), retention);
            loop {
                let consumers = consumers.clone();
                let pruning = self.write(move |db| prune_meter(db, meter, cutoff, &consumers));
                match pruning.await? {
                    0 => break,
                    count => deleted += count,
                }
            }
        }
        Ok(deleted)
    }

    pub async fn prune_readings(&self, now: Timestamp, age: Duration) -> Result<usize> {
        // They are in order of time, so the search ends at the first that is young enough.
        const SQL: &str = "\
            DELETE FROM readings WHERE seq < \
                coalesce((SELECT seq FROM readings WHERE at >= ?1 ORDER BY seq LIMIT 1), 1 << 62)";
        if !clock_is_set(now) {
            return Ok(0);
        }
        let cutoff = cutoff(now, age);
        self.write(move |db| Ok(db.execute(SQL, [cutoff])?)).await
    }
}

fn meter_ids(db: &Connection) -> Result<Vec<i64>> {
    let mut query = db.prepare("SELECT id FROM meters")?;
    let ids = query.query_map([], |row| row.get(0))?;
    Ok(ids.collect::<rusqlite::Result<_>>()?)
}

/// The end of the meter's newest record. For one that has none, the time of its newest event.
fn newest_time(db: &Connection, meter: i64) -> Result<Option<Timestamp>> {
    let mut end_of_archive = db.prepare_cached(
        "SELECT end FROM records WHERE meter = ?1 AND archive = ?2 ORDER BY slot DESC LIMIT 1",
    )?;
    let mut newest: Option<i64> = None;
    for archive in Archive::ALL {
        let end = end_of_archive.query_row(params![meter, archive.code()], |row| row.get(0));
        newest = newest.max(end.optional()?);
    }
    if newest.is_none() {
        // An entry of the meter's journal is a better witness than an event that the host timed.
        let sql = "SELECT coalesce(max(at) FILTER (WHERE wall_time IS NOT NULL), max(at)) \
                   FROM events WHERE meter = ?1";
        newest = db.query_row(sql, [meter], |row| row.get(0))?;
    }
    Ok(newest.map(timestamp))
}

fn prune_meter(db: &Connection, meter: i64, cutoff: i64, consumers: &[Consumer]) -> Result<usize> {
    let mut delivered = i64::MAX;
    for consumer in consumers {
        delivered = delivered.min(counter(db, consumer.name())?);
    }
    let mut events = db.prepare_cached(&format!(
        "DELETE FROM events WHERE seq IN (SELECT seq FROM events old \
             WHERE meter = ?1 AND at < ?2 AND {TAKEN} LIMIT {AT_ONCE})"
    ))?;
    let mut deleted = events.execute(params![meter, cutoff, delivered])?;
    // The newest record of an archive stays: the next one's consumption, or a gap, is found from
    // it.
    let mut records = db.prepare_cached(&format!(
        "DELETE FROM records WHERE seq IN (SELECT seq FROM records old \
             WHERE meter = ?1 AND archive = ?4 AND slot < ?2 + ?5 \
             AND slot < (SELECT max(slot) FROM records WHERE meter = ?1 AND archive = ?4) \
             AND end < ?2 AND {TAKEN} LIMIT {AT_ONCE})"
    ))?;
    for &archive in Archive::ALL {
        let values = params![meter, cutoff, delivered, archive.code(), slack(archive)];
        deleted += records.execute(values)?;
    }
    Ok(deleted)
}
