//! The events that stand for records which a meter does not have, or has damaged.

use jiff::Timestamp;
use rusqlite::{Connection, params};
use serde_json::{Value, json};

use super::error::Result;
use super::rows::slot_of;
use crate::model::period::whole_seconds;
use crate::model::record::Contents;
use crate::model::{Archive, Event, EventKind, EventSource, Record, Units};

/// The time between two records that follow each other in the meter.
pub struct Gap<'a> {
    pub before: &'a Record,
    pub after: &'a Record,
    pub holds_damage: bool,
}

impl Gap<'_> {
    /// An import, or an earlier download, may hold what this one lacks.
    pub fn is_filled(&self, db: &Connection, meter: i64) -> Result<bool> {
        let Self { before, after, .. } = self;
        let from = before.end.as_second();
        let to = after.start.as_second();
        let mut query = db.prepare_cached(
            "SELECT coalesce(sum(end - start), 0) FROM records \
             WHERE meter = ?1 AND archive = ?2 AND slot BETWEEN ?3 AND ?4 \
             AND serial = ?5 AND start >= ?6 AND end <= ?7",
        )?;
        let values = params![
            meter,
            after.archive.code(),
            slot_of(before.archive, before.stamp),
            slot_of(after.archive, after.stamp),
            after.serial,
            from,
            to
        ];
        let covered: i64 = query.query_row(values, |row| row.get(0))?;
        Ok(covered >= to - from)
    }

    pub fn event(&self) -> Event {
        let Self { before, after, .. } = self;
        let Record {
            meter,
            serial,
            archive,
            contents,
            ..
        } = after;
        let from = before.end;
        let to = after.start;
        // The totals at the end of `after` include its own period. Where that is not known apart,
        // the growth runs on to its end.
        let (growth, growth_until) = if contents.consumption.is_empty() {
            (contents.growth_since(&before.contents), after.end)
        } else {
            let at_start = Contents {
                totals: contents.totals_at_start(),
                units: contents.units,
                ..Contents::default()
            };
            (at_start.rough_growth_since(&before.contents), to)
        };
        let data = json!({
            "archive": archive,
            "serial": serial,
            "from": from,
            "to": to,
            "cause": if self.holds_damage { "damaged" } else { "missing" },
            "growth": growth.converted(contents.units, Units::default()),
            "growth_until": growth_until,
            "units": Units::default(),
        });
        let id = format!(
            "{meter}/{serial}/gap/{archive}/{}/{}",
            before.stamp, after.stamp
        );
        let text = format!("the meter has no {archive} records from {from} to {to}");
        gap_event(id, meter, from, text, data)
    }
}

/// The time between the last entry that was read from a journal and the oldest that it still has.
pub struct JournalGap<'a> {
    pub meter: &'a str,
    pub serial: &'a str,
    pub from: Timestamp,
    pub to: Timestamp,
}

impl JournalGap<'_> {
    pub fn event(&self) -> Event {
        let Self {
            meter,
            serial,
            from,
            to,
        } = *self;
        let archive = Archive::Events;
        let id = format!("{meter}/{serial}/gap/{archive}/{from}/{to}");
        let text = format!(
            "a journal was overwritten or erased, so its entries from {from} to {to} may be lost"
        );
        let data = json!({
            "archive": archive,
            "serial": serial,
            "from": from,
            "to": to,
            "cause": "missing",
        });
        gap_event(id, meter, from, text, data)
    }
}

/// A record that could not be used.
pub struct Damage<'a> {
    pub meter: &'a str,
    pub serial: &'a str,
    pub archive: Archive,
    pub cause: &'a str,
    pub raw: &'a [u8],
    /// The end of the record before it.
    pub after: Option<Timestamp>,
}

impl Damage<'_> {
    pub fn event(&self) -> Event {
        let Self {
            meter,
            serial,
            archive,
            cause,
            raw,
            after,
        } = *self;
        let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(raw);
        let id = format!("{meter}/{serial}/damaged/{archive}/{checksum:08x}");
        let time = after.unwrap_or_else(|| whole_seconds(Timestamp::now()));
        let text = format!("a record of the {archive} archive was passed over: {cause}");
        let data = json!({
            "archive": archive,
            "serial": serial,
            "from": after,
            "cause": "damaged",
            "raw": hex::encode_upper(raw),
        });
        gap_event(id, meter, time, text, data)
    }
}

fn gap_event(id: String, meter: &str, time: Timestamp, text: String, data: Value) -> Event {
    Event {
        id,
        meter: meter.to_owned(),
        time: Some(time),
        source: EventSource::Gateway,
        kind: EventKind::Gap,
        text,
        data,
    }
}
