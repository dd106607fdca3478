//! The events that stand for records which a meter does not have, or has damaged.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rusqlite::{Connection, params};
use serde_json::{Value, json};

use super::error::Result;
use super::events;
use super::rows::Row;
use crate::model::period::{instant, shifted, whole_seconds};
use crate::model::record::Contents;
use crate::model::{Archive, Event, EventKind, EventSource, Record, Units};

/// Notes what is missing between two records that follow each other in the meter. An import, an
/// earlier download or another pass of the clock may hold some of that time.
pub fn note_between(db: &Connection, before: &Row, after: &Row, holds_damage: bool) -> Result<()> {
    let between = rows_between(db, before, after)?;
    let clock_was_behind = between.iter().any(|row| row.rank() < before.rank());
    let clock_was_ahead = between.iter().any(|row| row.rank() > after.rank());
    let mut records = vec![&before.record];
    records.extend(between.iter().map(|row| &row.record));
    records.push(&after.record);

    for (index, pair) in records.array_windows::<2>().enumerate() {
        // The time between the records of a wrong clock and the others has never been.
        let has_been = match (clock_was_behind, clock_was_ahead) {
            (true, _) => index == between.len(),
            (_, true) => index == 0,
            _ => true,
        };
        let [earlier, later] = *pair;
        if !has_been || earlier.end >= later.start {
            continue;
        }
        let gap = Gap {
            from: earlier.end,
            to: later.start,
            before: if clock_was_behind {
                &before.record
            } else {
                earlier
            },
            after: if clock_was_ahead {
                &after.record
            } else {
                later
            },
            holds_damage,
        };
        events::add(db, after.meter_id, &gap.event(), None)?;
    }
    Ok(())
}

fn rows_between(db: &Connection, before: &Row, after: &Row) -> Result<Vec<Row>> {
    const CONDITION: &str = "\
        meter = ?1 AND archive = ?2 AND slot BETWEEN ?3 AND ?4 \
        AND serial = ?5 AND start >= ?6 AND end <= ?7 ORDER BY slot, start";
    let values = params![
        after.meter_id,
        after.record.archive.code(),
        before.slot(),
        after.slot(),
        after.record.serial,
        before.record.end.as_second(),
        after.record.start.as_second()
    ];
    Row::all(db, CONDITION, values)
}

/// The clock has gone back to `row`. If it was ahead, the gap that it seemed to leave ends here.
pub fn shorten_at(db: &Connection, row: &Row) -> Result<()> {
    let Record {
        meter,
        serial,
        archive,
        start,
        ..
    } = &row.record;
    for (_, mut event) in events::under(db, &format!("{meter}/{serial}/gap/{archive}"))? {
        let from: Timestamp = serde_json::from_value(event.data["from"].clone())?;
        let to: Timestamp = serde_json::from_value(event.data["to"].clone())?;
        if (from..to).contains(start) {
            event.text = text_of_gap(*archive, from, *start);
            event.data["to"] = json!(start);
            event.data["growth_until"] = json!(start);
            events::replace(db, row.meter_id, &event, None)?;
        }
    }
    Ok(())
}

/// A gap's times are those of the records beside it, so they move with them. Its id stays, which
/// lets a consumer replace the event that it has.
pub fn move_to_zone(db: &Connection, meter: i64, old: &TimeZone, new: &TimeZone) -> Result<()> {
    for mut event in events::of_kind(db, meter, EventKind::Gap)? {
        let unmoved = event.clone();
        let mut moved_texts = Vec::new();
        for key in ["from", "to", "growth_until"] {
            let Some(value) = event.data.get_mut(key).filter(|value| !value.is_null()) else {
                continue;
            };
            let before: Timestamp = serde_json::from_value(value.clone())?;
            let after = instant(old.to_datetime(before), new);
            *value = json!(after);
            moved_texts.push((format!("{key} {before}"), format!("{key} {after}")));
            if key == "from" {
                event.time = Some(after);
            }
        }
        for (before, after) in moved_texts {
            event.text = event.text.replace(&before, &after);
        }
        if event != unmoved {
            events::replace(db, meter, &event, None)?;
        }
    }
    Ok(())
}

fn text_of_gap(archive: Archive, from: Timestamp, to: Timestamp) -> String {
    format!("the meter has no {archive} records from {from} to {to}")
}

/// A time without records.
struct Gap<'a> {
    from: Timestamp,
    to: Timestamp,
    /// The records on its two sides in the meter's order. No other holds any of the growth between
    /// them.
    before: &'a Record,
    after: &'a Record,
    holds_damage: bool,
}

impl Gap<'_> {
    fn event(&self) -> Event {
        let Self {
            from,
            to,
            before,
            after,
            ..
        } = *self;
        let Record {
            meter,
            serial,
            archive,
            contents,
            ..
        } = after;
        // The totals at the end of `after` include its own period. Where that is not known apart,
        // the growth runs on to its end.
        let (growth, growth_until) = if contents.consumption.is_empty() {
            let until = shifted(to, after.end.duration_since(after.start));
            (contents.growth_since(&before.contents), until)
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
        let text = text_of_gap(*archive, from, to);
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
