//! Delivery as a cursor over the stored rows.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use super::Store;
use super::rows::{Row, next_seq};
use super::worker::Result;
use crate::model::names::named;
use crate::model::{Event, Record};

named! {
    /// Each has its own cursor.
    pub enum Consumer {
        Mqtt = "mqtt",
        Sparkplug = "sparkplug",
    }
}

#[derive(Debug)]
pub enum Item {
    Record(Box<Record>),
    Event(Box<Event>),
    Reading { meter: String, json: String },
}

#[derive(Debug)]
pub struct OutboxRow {
    pub seq: i64,
    pub item: Item,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Backlog {
    /// A record that was revised before it went counts twice.
    pub waiting: u64,
    pub set_aside: u64,
}

pub(super) fn counter(db: &Connection, name: &str) -> Result<i64> {
    let value = db
        .prepare_cached("SELECT value FROM counters WHERE name = ?1")?
        .query_row([name], |row| row.get(0));
    Ok(value.optional()?.unwrap_or(0))
}

/// The rows after `after`, up to and with `last`.
fn parcels(db: &Connection, after: i64, last: i64) -> Result<Vec<OutboxRow>> {
    let records = Row::all(db, "seq > ?1 AND seq <= ?2", [after, last])?;
    let mut parcels: Vec<_> = records
        .into_iter()
        .map(|row| OutboxRow {
            seq: row.seq,
            item: Item::Record(row.record.into()),
        })
        .collect();
    let mut events =
        db.prepare_cached("SELECT seq, body FROM events WHERE seq > ?1 AND seq <= ?2")?;
    for row in events.query_map([after, last], |row| {
        Ok((row.get(0)?, row.get::<_, String>(1)?))
    })? {
        let (seq, body) = row?;
        parcels.push(OutboxRow {
            seq,
            item: Item::Event(serde_json::from_str(&body)?),
        });
    }
    let mut readings =
        db.prepare_cached("SELECT seq, meter, body FROM readings WHERE seq > ?1 AND seq <= ?2")?;
    for parcel in readings.query_map([after, last], |row| {
        Ok(OutboxRow {
            seq: row.get(0)?,
            item: Item::Reading {
                meter: row.get(1)?,
                json: row.get(2)?,
            },
        })
    })? {
        parcels.push(parcel?);
    }
    parcels.sort_unstable_by_key(|parcel| parcel.seq);
    Ok(parcels)
}

impl Store {
    /// The last row that the consumer has acknowledged, with all before it.
    pub async fn delivered(&self, consumer: Consumer) -> Result<i64> {
        self.write(move |db| counter(db, consumer.name())).await
    }

    /// Up to `most` rows after `after`, and how far that reaches: numbers may be missing.
    pub async fn parcels_after(&self, after: i64, most: i64) -> Result<(Vec<OutboxRow>, i64)> {
        self.read(move |db| {
            let last = counter(db, "seq")?.min(after + most).max(after);
            Ok((parcels(db, after, last)?, last))
        })
        .await
    }

    /// Moves the cursor, setting aside the rows before it that the consumer refused.
    pub fn acknowledge(
        &self,
        consumer: Consumer,
        seq: i64,
        refused: Vec<i64>,
    ) -> impl Future<Output = Result<()>> + use<> {
        self.write(move |db| {
            for seq in refused {
                db.prepare_cached("INSERT OR IGNORE INTO set_aside VALUES (?1, ?2)")?
                    .execute(params![consumer.name(), seq])?;
            }
            let mut advance = db.prepare_cached(
                "INSERT INTO counters VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2 WHERE value < ?2",
            )?;
            advance.execute(params![consumer.name(), seq])?;
            if consumer == Consumer::Mqtt {
                db.prepare_cached("DELETE FROM readings WHERE seq <= ?1")?.execute([seq])?;
            }
            Ok(())
        })
    }

    /// The first row after `after` that was set aside. Those that are gone or revised are forgotten.
    pub async fn next_set_aside(
        &self,
        consumer: Consumer,
        after: i64,
    ) -> Result<Option<OutboxRow>> {
        self.write(move |db| {
            let mut query = db.prepare_cached(
                "SELECT min(seq) FROM set_aside WHERE consumer = ?1 AND seq > ?2",
            )?;
            while let Some(seq) = query.query_row(params![consumer.name(), after], |row| {
                row.get::<_, Option<i64>>(0)
            })? {
                match parcels(db, seq - 1, seq)?.pop() {
                    Some(parcel) => return Ok(Some(parcel)),
                    None => release(db, consumer, seq)?,
                }
            }
            Ok(None)
        })
        .await
    }

    /// A row that was set aside has been taken after all.
    pub fn release(
        &self,
        consumer: Consumer,
        seq: i64,
    ) -> impl Future<Output = Result<()>> + use<> {
        self.write(move |db| release(db, consumer, seq))
    }

    pub async fn backlog(&self, consumer: Consumer) -> Result<Backlog> {
        self.read(move |db| {
            let set_aside: i64 = db
                .prepare_cached("SELECT count(*) FROM set_aside WHERE consumer = ?1")?
                .query_row([consumer.name()], |row| row.get(0))?;
            let waiting = counter(db, "seq")? - counter(db, consumer.name())?;
            Ok(Backlog {
                waiting: waiting.max(0) as u64,
                set_aside: set_aside as u64,
            })
        })
        .await
    }

    /// Keeps live readings, as the JSON to publish, until they are delivered.
    pub async fn buffer_readings(&self, readings: Vec<(String, String)>) -> Result<()> {
        self.write(move |db| {
            let now = Timestamp::now().as_second();
            for (meter, json) in readings {
                db.prepare_cached("INSERT INTO readings VALUES (?1, ?2, ?3, ?4)")?
                    .execute(params![next_seq(db)?, meter, now, json])?;
            }
            Ok(())
        })
        .await
    }
}

fn release(db: &Connection, consumer: Consumer, seq: i64) -> Result<()> {
    db.prepare_cached("DELETE FROM set_aside WHERE consumer = ?1 AND seq = ?2")?
        .execute(params![consumer.name(), seq])?;
    Ok(())
}
