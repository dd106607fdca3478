//! The stored rows in the order of their numbers, and how far each consumer has taken them.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Params, params, params_from_iter};

use super::Store;
use super::error::Result;
use super::rows::{Row, next_seq};
use crate::model::names::named;
use crate::model::{Event, Record};

/// The counter that holds the number of the newest row.
const LAST_SEQ: &str = "seq";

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

impl Store {
    /// The last row that the consumer has acknowledged, with all before it.
    pub async fn delivered(&self, consumer: Consumer) -> Result<i64> {
        // Through the writer, so that it sees an acknowledgement that is still queued.
        self.write(move |db| counter(db, consumer.name())).await
    }

    /// Up to `most` rows after `after`, and how far that reaches: numbers may be missing. Rows that
    /// are damaged are set aside, so that they hold up no others.
    pub async fn rows_after(
        &self,
        consumer: Consumer,
        after: i64,
        most: i64,
    ) -> Result<(Vec<OutboxRow>, i64)> {
        let newest = self.read(|db| counter(db, LAST_SEQ)).await?;
        let last = newest.min(after + most).max(after);
        if last == after {
            return Ok((Vec::new(), last));
        }
        let rows = match self.read(move |db| rows_between(db, after, last)).await {
            Err(error) if error.is_damage() => self.salvage(consumer, after, last).await?,
            read => read?,
        };
        Ok((rows, last))
    }

    async fn salvage(&self, consumer: Consumer, after: i64, last: i64) -> Result<Vec<OutboxRow>> {
        let mut rows = Vec::new();
        let mut damaged = Vec::new();
        for seq in after + 1..=last {
            match self.read(move |db| row_at(db, seq)).await {
                Err(error) if error.is_damage() => damaged.push(seq),
                read => rows.extend(read?),
            }
        }
        let count = damaged.len();
        self.write(move |db| {
            for seq in damaged {
                set_aside(db, consumer, seq)?;
            }
            Ok(())
        })
        .await?;
        tracing::warn!("{count} stored messages after {after} cannot be read, and are set aside");
        Ok(rows)
    }

    /// Up to `most` records and events after `after`. `None` for a number that no row has had yet.
    pub async fn changes_after(&self, after: i64, most: usize) -> Result<Option<Vec<OutboxRow>>> {
        const LAST_WANTED: &str = "\
            SELECT max(seq) FROM (SELECT seq FROM records WHERE seq > ?1 \
                UNION ALL SELECT seq FROM events WHERE seq > ?1 ORDER BY seq LIMIT ?2)";
        self.read(move |db| {
            if !(0..=counter(db, LAST_SEQ)?).contains(&after) {
                return Ok(None);
            }
            let last: Option<i64> =
                db.query_row(LAST_WANTED, [after, most as i64], |row| row.get(0))?;
            let last = last.unwrap_or(after);
            let numbers = Numbers::Between { after, last };
            let mut rows = records(db, numbers)?;
            rows.extend(events(db, numbers)?);
            rows.sort_unstable_by_key(|row| row.seq);
            Ok(Some(rows))
        })
        .await
    }

    /// Moves the cursor, setting aside the rows before it that the consumer refused.
    pub fn save_position(
        &self,
        consumer: Consumer,
        seq: i64,
        refused: Vec<i64>,
    ) -> impl Future<Output = Result<()>> + use<> {
        self.write(move |db| {
            for seq in refused {
                set_aside(db, consumer, seq)?;
            }
            advance(db, consumer, seq)?;
            // No other consumer sends buffered readings. One that was refused is not kept: offered
            // again, it would follow newer ones.
            if consumer == Consumer::Mqtt {
                let mut delete = db.prepare_cached("DELETE FROM readings WHERE seq <= ?1")?;
                delete.execute([seq])?;
            }
            Ok(())
        })
    }

    /// The first row after `after` that was set aside. Those that are gone or revised are
    /// forgotten; those that are damaged stay.
    pub async fn next_set_aside(
        &self,
        consumer: Consumer,
        mut after: i64,
    ) -> Result<Option<OutboxRow>> {
        // Through the writer, so that it sees a release that is still queued.
        while let Some(seq) = self
            .write(move |db| first_set_aside(db, consumer, after))
            .await?
        {
            match self.read(move |db| row_at(db, seq)).await {
                Ok(None) => self.release(consumer, seq).await?,
                Err(error) if error.is_damage() => after = seq,
                found => return found,
            }
        }
        Ok(None)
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
            let mut count =
                db.prepare_cached("SELECT count(*) FROM set_aside WHERE consumer = ?1")?;
            let set_aside: i64 = count.query_row([consumer.name()], |row| row.get(0))?;
            let waiting = counter(db, LAST_SEQ)? - counter(db, consumer.name())?;
            Ok(Backlog {
                waiting: waiting.max(0) as u64,
                set_aside: set_aside as u64,
            })
        })
        .await
    }

    /// Keeps live readings, each as its meter's name and the JSON to publish, until they are
    /// delivered.
    pub async fn buffer_readings(&self, readings: Vec<(String, String)>) -> Result<()> {
        self.write(move |db| {
            let now = Timestamp::now().as_second();
            let mut insert = db.prepare_cached("INSERT INTO readings VALUES (?1, ?2, ?3, ?4)")?;
            for (meter, json) in readings {
                let seq = next_seq(db)?;
                insert.execute(params![seq, meter, now, json])?;
            }
            Ok(())
        })
        .await
    }
}

/// A counter that was never written stands at 0.
pub(super) fn counter(db: &Connection, name: &str) -> Result<i64> {
    let mut query = db.prepare_cached("SELECT value FROM counters WHERE name = ?1")?;
    let value = query.query_row([name], |row| row.get(0)).optional()?;
    Ok(value.unwrap_or(0))
}

/// A consumer's cursor never moves back.
fn advance(db: &Connection, consumer: Consumer, seq: i64) -> Result<()> {
    let mut upsert = db.prepare_cached(
        "INSERT INTO counters VALUES (?1, ?2) \
         ON CONFLICT DO UPDATE SET value = ?2 WHERE value < ?2",
    )?;
    upsert.execute(params![consumer.name(), seq])?;
    Ok(())
}

fn set_aside(db: &Connection, consumer: Consumer, seq: i64) -> Result<()> {
    let mut insert = db.prepare_cached("INSERT OR IGNORE INTO set_aside VALUES (?1, ?2)")?;
    insert.execute(params![consumer.name(), seq])?;
    Ok(())
}

fn first_set_aside(db: &Connection, consumer: Consumer, after: i64) -> Result<Option<i64>> {
    let mut query =
        db.prepare_cached("SELECT min(seq) FROM set_aside WHERE consumer = ?1 AND seq > ?2")?;
    Ok(query.query_row(params![consumer.name(), after], |row| row.get(0))?)
}

fn release(db: &Connection, consumer: Consumer, seq: i64) -> Result<()> {
    let mut delete = db.prepare_cached("DELETE FROM set_aside WHERE consumer = ?1 AND seq = ?2")?;
    delete.execute(params![consumer.name(), seq])?;
    Ok(())
}

/// Which rows of a table are meant.
#[derive(Clone, Copy)]
enum Numbers {
    Between {
        after: i64,
        last: i64,
    },
    /// Unlike a range, it touches no page but its own.
    Only(i64),
}

impl Numbers {
    fn condition(self) -> &'static str {
        match self {
            Self::Between { .. } => "seq > ?1 AND seq <= ?2",
            Self::Only(_) => "seq = ?1",
        }
    }

    fn values(self) -> impl Params {
        params_from_iter(match self {
            Self::Between { after, last } => vec![after, last],
            Self::Only(seq) => vec![seq],
        })
    }
}

/// It may be in any of three tables, and damage to one does not hide the others.
fn row_at(db: &Connection, seq: i64) -> Result<Option<OutboxRow>> {
    let mut outcome = Ok(None);
    for read_table in [events, readings, records] {
        match read_table(db, Numbers::Only(seq)) {
            Ok(rows) if rows.is_empty() => {}
            Ok(mut rows) => return Ok(rows.pop()),
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}

/// The rows after `after`, up to and with `last`.
fn rows_between(db: &Connection, after: i64, last: i64) -> Result<Vec<OutboxRow>> {
    let numbers = Numbers::Between { after, last };
    let mut rows = records(db, numbers)?;
    rows.extend(events(db, numbers)?);
    rows.extend(readings(db, numbers)?);
    rows.sort_unstable_by_key(|row| row.seq);
    Ok(rows)
}

fn records(db: &Connection, numbers: Numbers) -> Result<Vec<OutboxRow>> {
    let found = Row::all(db, numbers.condition(), numbers.values())?;
    let rows = found.into_iter().map(|row| OutboxRow {
        seq: row.seq,
        item: Item::Record(Box::new(row.record)),
    });
    Ok(rows.collect())
}

fn events(db: &Connection, numbers: Numbers) -> Result<Vec<OutboxRow>> {
    let sql = format!("SELECT seq, body FROM events WHERE {}", numbers.condition());
    let mut query = db.prepare_cached(&sql)?;
    let mut found = query.query(numbers.values())?;
    let mut rows = Vec::new();
    while let Some(row) = found.next()? {
        let seq = row.get(0)?;
        let body: String = row.get(1)?;
        let item = Item::Event(serde_json::from_str(&body)?);
        rows.push(OutboxRow { seq, item });
    }
    Ok(rows)
}

fn readings(db: &Connection, numbers: Numbers) -> Result<Vec<OutboxRow>> {
    let sql = format!(
        "SELECT seq, meter, body FROM readings WHERE {}",
        numbers.condition()
    );
    let mut query = db.prepare_cached(&sql)?;
    let mut found = query.query(numbers.values())?;
    let mut rows = Vec::new();
    while let Some(row) = found.next()? {
        let seq = row.get(0)?;
        let item = Item::Reading {
            meter: row.get(1)?,
            json: row.get(2)?,
        };
        rows.push(OutboxRow { seq, item });
    }
    Ok(rows)
}
