//! How a record lies in its row.

use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use rusqlite::{Connection, OptionalExtension, params};

use super::body;
use super::error::{Result, StoreError};
use crate::model::period::StampRule;
use crate::model::{Archive, Fingerprints, Period, Record};

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

pub fn wall_seconds(time: DateTime) -> i64 {
    time.duration_since(EPOCH).as_secs()
}

pub fn wall_time(seconds: i64) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(seconds))
}

pub fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or(Timestamp::UNIX_EPOCH)
}

/// The calendar period that a stamp lies in. No option changes it, so a record is always found
/// again by it.
pub fn slot_of(archive: Archive, stamp: DateTime) -> i64 {
    wall_seconds(archive.floor(stamp))
}

pub fn id_of(db: &Connection, name: &str) -> Result<Option<i64>> {
    let mut query = db.prepare_cached("SELECT id FROM meters WHERE name = ?1")?;
    Ok(query.query_row([name], |row| row.get(0)).optional()?)
}

pub fn next_seq(db: &Connection) -> Result<i64> {
    let sql = "UPDATE counters SET value = value + 1 WHERE name = 'seq' RETURNING value";
    Ok(db.prepare_cached(sql)?.query_row([], |row| row.get(0))?)
}

/// The start of every query for whole rows.
const SELECT: &str = "\
    SELECT seq, meter, name, serial, archive, stamp, occurrence, revision, rule, \
        wall_start, wall_end, start, end, consumption_print, totals_print, body \
    FROM records JOIN meters ON meters.id = records.meter";

const INSERT: &str = "\
    INSERT INTO records (seq, meter, serial, archive, slot, stamp, occurrence, revision, rule, \
        wall_start, wall_end, start, end, consumption_print, totals_print, body) \
    VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16)";

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// 0 until it is saved.
    pub seq: i64,
    pub meter_id: i64,
    pub rule: StampRule,
    pub period: Period,
    pub fingerprints: Fingerprints,
    pub record: Record,
}

impl Row {
    /// From the columns of [`SELECT`].
    pub fn read(row: &rusqlite::Row) -> Result<Self> {
        let Some(archive) = Archive::from_code(row.get(4)?) else {
            return Err(StoreError::new("a row names no archive"));
        };
        let stamp_names_end: bool = row.get(8)?;
        let body = row.get_ref(15)?.as_str().map_err(StoreError::new)?;
        Ok(Self {
            seq: row.get(0)?,
            meter_id: row.get(1)?,
            rule: if stamp_names_end {
                StampRule::End
            } else {
                StampRule::Start
            },
            period: Period {
                start: wall_time(row.get(9)?),
                end: wall_time(row.get(10)?),
            },
            fingerprints: Fingerprints {
                consumption: row.get::<_, Option<i64>>(13)?.map(i64::cast_unsigned),
                totals: row.get::<_, Option<i64>>(14)?.map(i64::cast_unsigned),
            },
            record: Record {
                meter: row.get(2)?,
                serial: row.get(3)?,
                archive,
                stamp: wall_time(row.get(5)?),
                occurrence: row.get(6)?,
                revision: row.get(7)?,
                start: timestamp(row.get(11)?),
                end: timestamp(row.get(12)?),
                contents: body::decode(body)?,
            },
        })
    }

    /// The rows that `condition` selects.
    pub fn all(
        db: &Connection,
        condition: &str,
        values: impl rusqlite::Params,
    ) -> Result<Vec<Self>> {
        let mut query = db.prepare_cached(&format!("{SELECT} WHERE {condition}"))?;
        query.query_and_then(values, Self::read)?.collect()
    }

    /// Gives the record its times in UTC.
    pub fn place_in(&mut self, zone: &TimeZone) {
        let record = &mut self.record;
        let is_repeated = record.occurrence > 1;
        let (start, end) = self
            .period
            .in_utc(record.archive, self.rule, zone, is_repeated);
        record.start = start;
        record.end = end;
    }

    /// Saves it at the end of the sequence, as the next revision if it was saved before.
    pub fn save(&mut self, db: &Connection) -> Result<()> {
        if self.seq != 0 {
            db.prepare_cached("DELETE FROM records WHERE seq = ?1")?
                .execute([self.seq])?;
            self.record.revision += 1;
        }
        self.seq = next_seq(db)?;
        let record = &self.record;
        db.prepare_cached(INSERT)?.execute(params![
            self.seq,
            self.meter_id,
            record.serial,
            record.archive.code(),
            slot_of(record.archive, record.stamp),
            wall_seconds(record.stamp),
            record.occurrence,
            record.revision,
            self.rule == StampRule::End,
            wall_seconds(self.period.start),
            wall_seconds(self.period.end),
            record.start.as_second(),
            record.end.as_second(),
            self.fingerprints.consumption.map(u64::cast_signed),
            self.fingerprints.totals.map(u64::cast_signed),
            body::encode(&record.contents)?,
        ])?;
        Ok(())
    }
}
