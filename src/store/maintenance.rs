//! Retention.

use std::time::Duration;

use jiff::Timestamp;
use rusqlite::{Connection, params};

use super::delivery::counter;
use super::history::slack;
use super::worker::Result;
use super::{Consumer, Store};
use crate::model::Archive;
use crate::model::period::clock_is_set;

/// Rows deleted in one transaction, so that saving archives can come between.
const AT_ONCE: i64 = 5000;

fn cutoff(now: Timestamp, age: Duration) -> Option<i64> {
    clock_is_set(now).then(|| now.as_second().saturating_sub_unsigned(age.as_secs()))
}

impl Store {
    /// Deletes records and events older than `retention` that every one of `consumers` has taken.
    pub async fn prune(
        &self,
        now: Timestamp,
        retention: Duration,
        consumers: Vec<Consumer>,
    ) -> Result<usize> {
        let Some(cutoff) = cutoff(now, retention) else {
            return Ok(0);
        };
        let meters: Vec<i64> = self
            .read(|db| {
                Ok(db
                    .prepare("SELECT id FROM meters")?
                    .query_map([], |row| row.get(0))?
                    .collect::<rusqlite::Result<_>>()?)
            })
            .await?;
        let mut deleted = 0;
        for meter in meters {
            loop {
                let consumers = consumers.clone();
                match self
                    .write(move |db| prune_meter(db, meter, cutoff, &consumers))
                    .await?
                {
                    0 => break,
                    count => deleted += count,
                }
            }
        }
        Ok(deleted)
    }

    pub async fn prune_readings(&self, now: Timestamp, age: Duration) -> Result<usize> {
        let Some(cutoff) = cutoff(now, age) else {
            return Ok(0);
        };
        // They are in order of time, so the search ends at the first that is young enough.
        let sql = "DELETE FROM readings WHERE seq < coalesce((SELECT seq FROM readings WHERE at >= ?1 ORDER BY seq LIMIT 1), 1 << 62)";
        self.write(move |db| Ok(db.execute(sql, [cutoff])?)).await
    }
}

fn prune_meter(db: &Connection, meter: i64, cutoff: i64, consumers: &[Consumer]) -> Result<usize> {
    let delivered = consumers.iter().try_fold(i64::MAX, |least, consumer| {
        counter(db, consumer.name()).map(|seq| seq.min(least))
    })?;
    let taken = "seq <= ?3 AND NOT EXISTS (SELECT 1 FROM set_aside WHERE consumer IN ('mqtt', 'sparkplug') AND set_aside.seq = old.seq)";
    let mut events = db.prepare_cached(&format!(
        "DELETE FROM events WHERE seq IN (SELECT seq FROM events old WHERE meter = ?1 AND at < ?2 AND {taken} LIMIT {AT_ONCE})"
    ))?;
    let mut deleted = events.execute(params![meter, cutoff, delivered])?;
    // The newest record of an archive stays: the next one's consumption, or a gap, is found from it.
    let mut records = db.prepare_cached(&format!(
        "DELETE FROM records WHERE seq IN (SELECT seq FROM records old WHERE meter = ?1 AND archive = ?4 AND slot < ?2 + ?5 \
         AND slot < (SELECT max(slot) FROM records WHERE meter = ?1 AND archive = ?4) AND end < ?2 AND {taken} LIMIT {AT_ONCE})"
    ))?;
    for archive in Archive::ALL {
        deleted += records.execute(params![
            meter,
            cutoff,
            delivered,
            archive.code(),
            slack(*archive)
        ])?;
    }
    Ok(deleted)
}
