//! How a record lies in its row.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, params};

use super::body::{json, packed};
use super::due;
use super::error::{Result, StoreError};
use super::evidence::StoredEvidence;
use super::texts::id_of_text;
use super::wall::{timestamp, wall_seconds, wall_time};
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Archive, Fingerprints, Period, Record};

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
pub const SELECT: &str = "\
    SELECT seq, meter, name, serial, archive, stamp, occurrence, revision, rule, \
        wall_start, wall_end, start, end, consumption_print, totals_print, body, \
        lead, own_index, text, evidence \
    FROM records JOIN meters ON meters.id = records.meter \
        LEFT JOIN texts ON texts.id = vendor_names";

const INSERT: &str = "\
    INSERT OR REPLACE INTO records (seq, meter, serial, archive, slot, stamp, occurrence, \
        revision, rule, wall_start, wall_end, start, end, consumption_print, totals_print, body, \
        lead, flags, own_index, vendor_names, evidence) \
    VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, \
        ?17, ?18, ?19, ?20, ?21)";

/// Of a row of `records`. Bit 3 of its flags is `not_in_service`.
pub const IS_IN_SERVICE: &str = "flags & 8 = 0";

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// 0 until it is saved.
    pub seq: i64,
    pub meter_id: i64,
    pub rule: StampRule,
    pub period: Period,
    pub fingerprints: Fingerprints,
    /// How far its rank lies beyond its slot: 0, unless the clock was set back before it.
    pub lead: i64,
    pub evidence: StoredEvidence,
    pub record: Record,
}

impl Row {
    /// From the columns of [`SELECT`].
    pub fn read(row: &rusqlite::Row) -> Result<Self> {
        let Some(archive) = Archive::from_code(row.get(4)?) else {
            return Err(StoreError::damaged_row("it names no archive"));
        };
        let stamp_names_end: bool = row.get(8)?;
        let evidence = row
            .get_ref(19)?
            .as_blob_or_null()
            .map_err(StoreError::damaged_row)?;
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
                index: row.get(17)?,
            },
            lead: row.get(16)?,
            evidence: StoredEvidence::from_column(evidence)?,
            record: Record {
                meter: row.get(2)?,
                serial: row.get(3)?,
                archive,
                stamp: wall_time(row.get(5)?),
                occurrence: row.get(6)?,
                revision: row.get(7)?,
                start: timestamp(row.get(11)?),
                end: timestamp(row.get(12)?),
                contents: contents_in(row.get_ref(15)?, row.get_ref(18)?)?,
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

    /// One meter's records of the calendar period that `stamp` lies in.
    pub fn in_slot_of(
        db: &Connection,
        meter: i64,
        serial: &str,
        archive: Archive,
        stamp: DateTime,
    ) -> Result<Vec<Self>> {
        const CONDITION: &str =
            "meter = ?1 AND archive = ?2 AND slot = ?3 AND serial = ?4 ORDER BY occurrence";
        let slot = slot_of(archive, stamp);
        Self::all(db, CONDITION, params![meter, archive.code(), slot, serial])
    }

    /// The last in the meter's own order, of those in service.
    pub fn newest(db: &Connection, meter: i64, archive: Archive) -> Result<Option<Self>> {
        let condition = format!(
            "meter = ?1 AND archive = ?2 AND {IS_IN_SERVICE} ORDER BY slot + lead DESC LIMIT 1"
        );
        Ok(Self::all(db, &condition, params![meter, archive.code()])?.pop())
    }

    pub fn slot(&self) -> i64 {
        slot_of(self.record.archive, self.record.stamp)
    }

    /// It rises in the meter's own order.
    pub fn rank(&self) -> i64 {
        self.slot() + self.lead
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
        due::after_change_of(db, self.meter_id, self.record.archive, self.period)?;
        self.write(db)
    }

    /// Saves what it has become since it was `stored`. True if that is a new revision, which a
    /// change of evidence alone is not.
    pub fn save_changes(&mut self, db: &Connection, stored: &Self) -> Result<bool> {
        let is_revised = self.record != stored.record;
        if is_revised {
            // Whether it still is, the review of its month will show.
            self.record.contents.flags.clear(RecordFlag::Inconsistent);
            self.save(db)?;
        } else if self != stored {
            self.write(db)?;
        }
        Ok(is_revised)
    }

    /// Under the number that it has, so that nobody is sent it again.
    pub fn write(&self, db: &Connection) -> Result<()> {
        let record = &self.record;
        let packed = packed::encode(&record.contents)?;
        let vendor_names = packed.vendor_names.map(|names| id_of_text(db, &names));
        db.prepare_cached(INSERT)?.execute(params![
            self.seq,
            self.meter_id,
            record.serial,
            record.archive.code(),
            self.slot(),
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
            packed.body,
            self.lead,
            record.contents.flags.0,
            self.fingerprints.index,
            vendor_names.transpose()?,
            self.evidence.to_column()?,
        ])?;
        Ok(())
    }
}

fn contents_in(body: ValueRef, vendor_names: ValueRef) -> Result<Contents> {
    if let ValueRef::Blob(bytes) = body {
        let names = vendor_names.as_str_or_null();
        return packed::decode(bytes, names.map_err(StoreError::damaged_row)?);
    }
    json::decode(body.as_str().map_err(StoreError::damaged_row)?)
}
