//! Reads records and events back.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::{Connection, OptionalExtension, params};

use super::Store;
use super::meters::id_of;
use super::rows::{Row, SELECT};
use super::worker::Result;
use crate::model::{Archive, Event, Record};

/// Records that start, and events that happen, from `from` up to but not at `to`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Range {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
}

impl Range {
    pub fn new(
        from: Option<Timestamp>,
        to: Option<Timestamp>,
    ) -> std::result::Result<Self, String> {
        match from.zip(to) {
            Some((from, to)) if from >= to => Err(format!(
                "`from` ({from}) must be before `to` ({to}), which is left out"
            )),
            _ => Ok(Self { from, to }),
        }
    }

    fn seconds(self) -> (i64, i64) {
        (
            self.from.unwrap_or(Timestamp::MIN).as_second(),
            self.to.unwrap_or(Timestamp::MAX).as_second(),
        )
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

fn visit_records(
    db: &Connection,
    meter: &str,
    archive: Archive,
    range: Range,
    mut visit: impl FnMut(Record) -> bool,
) -> Result<()> {
    let (from, to) = range.seconds();
    let mut query = db.prepare_cached(&format!(
        "{SELECT} WHERE meter = ?1 AND archive = ?2 AND slot BETWEEN ?3 - ?5 AND ?4 + ?5 AND start >= ?3 AND start < ?4 \
         ORDER BY slot, start, serial, occurrence"
    ))?;
    for row in query.query_and_then(
        params![id_of(db, meter)?, archive.code(), from, to, slack(archive)],
        Row::read,
    )? {
        if !visit(row?.record) {
            break;
        }
    }
    Ok(())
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
        self.read(move |db| {
            let (mut records, mut seen) = (Vec::new(), 0);
            visit_records(db, &meter, archive, range, |record| {
                seen += 1;
                records.extend((seen > skip).then_some(record));
                records.len() < limit
            })?;
            Ok(records)
        })
        .await
    }

    /// The record that lies `back` places before the newest.
    pub async fn record_back(
        &self,
        meter: &str,
        archive: Archive,
        back: u16,
    ) -> Result<Option<Record>> {
        let meter = meter.to_owned();
        self.read(move |db| {
            let condition = "seq = (SELECT seq FROM records WHERE meter = ?1 AND archive = ?2 ORDER BY slot DESC, seq DESC LIMIT 1 OFFSET ?3)";
            Ok(Row::all(db, condition, params![id_of(db, &meter)?, archive.code(), back])?.pop().map(|row| row.record))
        })
        .await
    }

    pub async fn events(
        &self,
        meter: &str,
        range: Range,
        newest_first: bool,
        skip: usize,
        limit: usize,
    ) -> Result<Vec<Event>> {
        let (meter, (from, to)) = (meter.to_owned(), range.seconds());
        let order = if newest_first { "DESC" } else { "ASC" };
        let [skip, limit] = [skip, limit].map(|count| i64::try_from(count).unwrap_or(i64::MAX));
        self.read(move |db| {
            let mut query = db.prepare_cached(&format!(
                "SELECT body FROM events WHERE meter = ?1 AND at >= ?2 AND at < ?3 ORDER BY at {order}, seq {order} LIMIT ?4 OFFSET ?5"
            ))?;
            let event = |row: &rusqlite::Row| Ok(serde_json::from_str(&row.get::<_, String>(0)?)?);
            query.query_and_then(params![id_of(db, &meter)?, from, to, limit, skip], event)?.collect()
        })
        .await
    }

    /// `None` for a meter that the store has never heard of.
    pub async fn zone_of(&self, meter: &str) -> Result<Option<TimeZone>> {
        let meter = meter.to_owned();
        let query = move |db: &Connection| {
            Ok(db
                .query_row("SELECT zone FROM meters WHERE name = ?1", [meter], |row| {
                    row.get(0)
                })
                .optional()?)
        };
        Ok(self
            .read(query)
            .await?
            .map(|name: String| TimeZone::get(&name).unwrap_or(TimeZone::UTC)))
    }
}
