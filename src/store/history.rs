//! Reads records and events back.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::{Connection, OptionalExtension, params};
use serde::{Deserialize, Serialize};

use super::Store;
use super::error::Result;
use super::rows::{IS_IN_SERVICE, Row, id_of};
use crate::model::{Archive, Event, Record};

/// Of a meter, an archive, a range's two ends, and that archive's [`slack`].
pub(super) const RECORDS: &str = "\
    meter = ?1 AND archive = ?2 AND slot BETWEEN ?3 - ?5 AND ?4 + ?5 \
    AND start >= ?3 AND start < ?4";
pub(super) const ORDER_OF_RECORDS: &str = "ORDER BY slot, start, serial, occurrence";
/// Of a meter and a range's two ends.
pub(super) const EVENTS: &str = "meter = ?1 AND at >= ?2 AND at < ?3";

/// Records that start, and events that happen, from `from` up to but not at `to`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Range {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
}

impl Range {
    pub fn new(
        from: Option<Timestamp>,
        to: Option<Timestamp>,
    ) -> std::result::Result<Self, String> {
        if let (Some(from), Some(to)) = (from, to)
            && from >= to
        {
            return Err(format!(
                "`from` ({from}) must be before `to` ({to}), which is left out"
            ));
        }
        Ok(Self { from, to })
    }

    pub fn holds(self, time: Timestamp) -> bool {
        (self.first_second()..self.end_second()).contains(&time.as_second())
    }

    pub(super) fn first_second(self) -> i64 {
        self.from.unwrap_or(Timestamp::MIN).as_second()
    }

    pub(super) fn end_second(self) -> i64 {
        self.to.unwrap_or(Timestamp::MAX).as_second()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Order {
    OldestFirst,
    NewestFirst,
}

impl Order {
    pub(super) fn in_sql(self) -> &'static str {
        match self {
            Self::OldestFirst => "ASC",
            Self::NewestFirst => "DESC",
        }
    }
}

/// How far a record's slot can lie from its start: two periods, and any zone's offset.
pub(super) fn slack(archive: Archive) -> i64 {
    const DAY: i64 = 86_400;
    DAY * match archive {
        Archive::Hourly | Archive::Events => 1,
        Archive::Daily => 3,
        Archive::Monthly => 63,
        Archive::Yearly => 733,
    }
}

/// SQLite's numbers are signed.
fn count(number: usize) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

/// As [`Store::records`].
pub(super) fn rows_in(
    db: &Connection,
    meter: &str,
    archive: Archive,
    range: Range,
    skip: usize,
    limit: usize,
) -> Result<Vec<Row>> {
    let condition = format!("{RECORDS} {ORDER_OF_RECORDS} LIMIT ?6 OFFSET ?7");
    let values = params![
        id_of(db, meter)?,
        archive.code(),
        range.first_second(),
        range.end_second(),
        slack(archive),
        count(limit),
        count(skip)
    ];
    Row::all(db, &condition, values)
}

impl Store {
    /// Oldest first; at most `limit` after the first `skip`.
    pub async fn records(
        &self,
        meter: &str,
        archive: Archive,
        range: Range,
        skip: usize,
        limit: usize,
    ) -> Result<Vec<Record>> {
        let meter = meter.to_owned();
        let rows = self.read(move |db| rows_in(db, &meter, archive, range, skip, limit));
        Ok(rows.await?.into_iter().map(|row| row.record).collect())
    }

    /// The record that lies `back` places before the newest in the meter's order, of those in
    /// service.
    pub async fn record_back(
        &self,
        meter: &str,
        archive: Archive,
        back: u16,
    ) -> Result<Option<Record>> {
        let condition = format!(
            "seq = (SELECT seq FROM records WHERE meter = ?1 AND archive = ?2 AND {IS_IN_SERVICE} \
                    ORDER BY slot + lead DESC, seq DESC LIMIT 1 OFFSET ?3)"
        );
        let meter = meter.to_owned();
        self.read(move |db| {
            let values = params![id_of(db, &meter)?, archive.code(), back];
            let row = Row::all(db, &condition, values)?.pop();
            Ok(row.map(|row| row.record))
        })
        .await
    }

    pub async fn events(
        &self,
        meter: &str,
        range: Range,
        order: Order,
        skip: usize,
        limit: usize,
    ) -> Result<Vec<Event>> {
        let meter = meter.to_owned();
        let order = order.in_sql();
        let sql = format!(
            "SELECT body FROM events WHERE {EVENTS} \
             ORDER BY at {order}, seq {order} LIMIT ?4 OFFSET ?5"
        );
        self.read(move |db| {
            let mut query = db.prepare_cached(&sql)?;
            let mut rows = query.query(params![
                id_of(db, &meter)?,
                range.first_second(),
                range.end_second(),
                count(limit),
                count(skip)
            ])?;
            let mut events = Vec::new();
            while let Some(row) = rows.next()? {
                let body: String = row.get(0)?;
                events.push(serde_json::from_str(&body)?);
            }
            Ok(events)
        })
        .await
    }

    /// `None` for a meter that the store has never heard of.
    pub async fn zone_of(&self, meter: &str) -> Result<Option<TimeZone>> {
        let meter = meter.to_owned();
        self.read(move |db| zone_of(db, &meter)).await
    }
}

pub(super) fn zone_of(db: &Connection, meter: &str) -> Result<Option<TimeZone>> {
    let sql = "SELECT zone FROM meters WHERE name = ?1";
    let name: Option<String> = db.query_row(sql, [meter], |row| row.get(0)).optional()?;
    // Only names from the zone database that the binary carries are stored.
    Ok(name.map(|name| TimeZone::get(&name).unwrap_or(TimeZone::UTC)))
}
