//! Gives the records of format 1 the compact form, a few at a time.
//!
//! Each keeps its number and its revision, so none is sent again. Both forms are read, so this can
//! be cut off at any moment.

use rusqlite::{Connection, params};

use super::Store;
use super::delivery::counter;
use super::error::Result;
use super::rows::Row;

/// The counter that holds the highest number of a row that may still be in format 1.
const LOOSE_UNTIL: &str = "loose_until";
/// Numbers in one transaction, so that saving archives can come between.
const AT_ONCE: i64 = 1000;

impl Store {
    /// False once nothing is left to do.
    pub async fn compact_some(&self) -> Result<bool> {
        if self.read(|db| counter(db, LOOSE_UNTIL)).await? == 0 {
            return Ok(false);
        }
        self.write(compact_newest).await?;
        Ok(true)
    }
}

fn compact_newest(db: &Connection) -> Result<()> {
    let last = counter(db, LOOSE_UNTIL)?;
    let after = (last - AT_ONCE).max(0);
    let mut query = db.prepare_cached(
        "SELECT seq FROM records WHERE seq > ?1 AND seq <= ?2 AND typeof(body) = 'text'",
    )?;
    let numbers = query.query_map([after, last], |row| row.get(0))?;
    for seq in numbers.collect::<rusqlite::Result<Vec<i64>>>()? {
        match Row::all(db, "seq = ?1", [seq]) {
            Ok(rows) => rows.iter().try_for_each(|row| row.write(db))?,
            Err(error) => tracing::warn!("record number {seq} stays as it is: {error}"),
        }
    }
    // Buffered readings have used up long runs of numbers.
    let mut go_on = db.prepare_cached(
        "UPDATE counters SET value = (SELECT coalesce(max(seq), 0) FROM records WHERE seq <= ?2) \
         WHERE name = ?1",
    )?;
    go_on.execute(params![LOOSE_UNTIL, after])?;
    Ok(())
}
