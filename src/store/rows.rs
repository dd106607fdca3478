//! How a record lies in its row.

use std::borrow::Cow;

use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};

use super::StoreError;
use super::worker::Result;
use crate::model::Fingerprints;
use crate::model::period::StampRule;
use crate::model::record::Contents;
use crate::model::{
    Alarms, Archive, Fault, Period, Point, Record, RecordFlags, Units, Values, Vendor, VendorValue,
};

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

/// The calendar period that a stamp lies in. No option changes it, so a record is always found again by it.
pub fn slot_of(archive: Archive, stamp: DateTime) -> i64 {
    wall_seconds(archive.floor(stamp))
}

pub fn next_seq(db: &Connection) -> Result<i64> {
    Ok(db
        .prepare_cached("UPDATE counters SET value = value + 1 WHERE name = 'seq' RETURNING value")?
        .query_row([], |row| row.get(0))?)
}

type Pairs = Vec<(Point, Option<f64>)>;

/// The `body` column: JSON with points by slot, in the meter's own units.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Body {
    #[serde(rename = "c", skip_serializing_if = "Vec::is_empty")]
    consumption: Pairs,
    #[serde(rename = "t", skip_serializing_if = "Vec::is_empty")]
    totals: Pairs,
    #[serde(rename = "v", skip_serializing_if = "Vec::is_empty")]
    values: Pairs,
    #[serde(rename = "d", skip_serializing_if = "Vec::is_empty")]
    derived: Vec<Point>,
    /// Record flags and alarms, as bits.
    #[serde(rename = "b")]
    bits: (u16, u32),
    #[serde(rename = "u")]
    units: (crate::model::EnergyUnit, crate::model::PressureUnit),
    #[serde(rename = "f", skip_serializing_if = "Vec::is_empty")]
    faults: Vec<Fault>,
    #[serde(rename = "x", skip_serializing_if = "Vec::is_empty")]
    vendor: Vec<(Cow<'static, str>, VendorValue)>,
}

fn encode(contents: &Contents) -> Result<String> {
    let pairs = |values: &Values| {
        values
            .iter()
            .map(|sample| (sample.point, sample.good()))
            .collect()
    };
    Ok(serde_json::to_string(&Body {
        consumption: pairs(&contents.consumption),
        totals: pairs(&contents.totals),
        values: pairs(&contents.values),
        derived: contents.derived.clone(),
        bits: (contents.flags.0, contents.alarms.0),
        units: (contents.units.energy, contents.units.pressure),
        faults: contents.faults.clone(),
        vendor: contents.vendor.0.clone(),
    })?)
}

fn decode(body: &str) -> Result<Contents> {
    let body: Body = serde_json::from_str(body)?;
    let values = |pairs: Pairs| {
        pairs
            .into_iter()
            .map(|(point, value)| (point, value.unwrap_or(f64::NAN)))
            .collect()
    };
    Ok(Contents {
        consumption: values(body.consumption),
        totals: values(body.totals),
        values: values(body.values),
        derived: body.derived,
        flags: RecordFlags(body.bits.0),
        units: Units {
            energy: body.units.0,
            pressure: body.units.1,
        },
        alarms: Alarms(body.bits.1),
        faults: body.faults,
        vendor: Vendor(body.vendor),
    })
}

/// The start of every query for whole rows.
pub const SELECT: &str = "SELECT seq, meter, name, serial, archive, stamp, occurrence, revision, rule, wall_start, wall_end, \
    start, end, consumption_print, totals_print, body FROM records JOIN meters ON meters.id = records.meter";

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
    pub fn read(row: &rusqlite::Row) -> Result<Self> {
        let fingerprint = |column| {
            row.get::<_, Option<i64>>(column)
                .map(|fingerprint| fingerprint.map(|fingerprint| fingerprint as u64))
        };
        let archive =
            Archive::from_code(row.get(4)?).ok_or(StoreError::new("a row names no archive"))?;
        Ok(Self {
            seq: row.get(0)?,
            meter_id: row.get(1)?,
            rule: if row.get(8)? {
                StampRule::End
            } else {
                StampRule::Start
            },
            period: Period {
                start: wall_time(row.get(9)?),
                end: wall_time(row.get(10)?),
            },
            fingerprints: Fingerprints {
                consumption: fingerprint(13)?,
                totals: fingerprint(14)?,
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
                contents: decode(row.get_ref(15)?.as_str().map_err(StoreError::new)?)?,
            },
        })
    }

    /// The rows that `condition` selects.
    pub fn all(
        db: &Connection,
        condition: &str,
        values: impl rusqlite::Params,
    ) -> Result<Vec<Self>> {
        db.prepare_cached(&format!("{SELECT} WHERE {condition}"))?
            .query_and_then(values, Self::read)?
            .collect()
    }

    pub fn place_in(&mut self, zone: &TimeZone) {
        let record = &mut self.record;
        (record.start, record.end) =
            self.period
                .in_utc(record.archive, self.rule, zone, record.occurrence > 1);
    }

    /// Saves it at the end of the sequence, as the next revision if it was saved before.
    pub fn save(&mut self, db: &Connection) -> Result<()> {
        if self.seq != 0 {
            db.prepare_cached("DELETE FROM records WHERE seq = ?1")?
                .execute([self.seq])?;
            self.record.revision += 1;
        }
        self.seq = next_seq(db)?;
        let Self {
            record,
            period,
            fingerprints,
            ..
        } = &*self;
        db.prepare_cached(
            "INSERT INTO records VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16)",
        )?
        .execute(params![
            self.seq,
            self.meter_id,
            record.serial,
            record.archive.code(),
            slot_of(record.archive, record.stamp),
            wall_seconds(record.stamp),
            record.occurrence,
            record.revision,
            self.rule == StampRule::End,
            wall_seconds(period.start),
            wall_seconds(period.end),
            record.start.as_second(),
            record.end.as_second(),
            fingerprints.consumption.map(|fingerprint| fingerprint as i64),
            fingerprints.totals.map(|fingerprint| fingerprint as i64),
            encode(&record.contents)?,
        ])?;
        Ok(())
    }
}
