//! The records of the event journal (section 3.5.1).

use std::ops::Range;

use serde_json::{Value, json};

use super::archives::{EVENT_WINDOW, type_of};
use super::settings;
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::decode::raw::{ByteOrder, Raw, stamp, unsigned};
use crate::drivers::decode::wall_clock::from_seconds;
use crate::model::setting::MASK;
use crate::model::{Archive, Entry, EventKind, JournalEntry};

/// The bytes of a record's fields. Byte 0 is the archive's type, and byte 1 is unused.
const NUMBER: Range<usize> = 2..6;
const EVENT_TYPE: usize = 6;
const VALUE_TYPE: usize = 7;
const RUN_MINUTES: Range<usize> = 8..12;
const OPERATOR_TIME: Range<usize> = 12..16;
const TIME: Range<usize> = 16..22;
const REGISTER: Range<usize> = 22..24;
const OLD_VALUE: Range<usize> = 24..32;
const NEW_VALUE: Range<usize> = 32..40;
const ACCESS_KEY: Range<usize> = 40..44;

/// The types of event.
const NO_EVENT: u8 = 0;
const ARCHIVES_ERASED: u8 = 1;
const PARAMETER_CHANGED: u8 = 2;
const TOTAL_OVERFLOWED: u8 = 3;

pub fn is_of_journal(record: &[u8]) -> bool {
    record.first() == Some(&type_of(Archive::Events))
}

pub fn decode(record: &[u8]) -> Decoded {
    let Some(record) = record.get(..EVENT_WINDOW.record_bytes) else {
        return Decoded::Blank;
    };
    if !is_of_journal(record) || record[EVENT_TYPE] == NO_EVENT {
        return Decoded::Blank;
    }
    let number = |bytes: Range<usize>| unsigned(&record[bytes], ByteOrder::Little);
    let change = Change::of(record);
    let operator_time = match number(OPERATOR_TIME) {
        0 => None,
        seconds => Some(from_seconds(seconds as u32)),
    };
    let data = json!({
        "number": number(NUMBER),
        "run_minutes": number(RUN_MINUTES),
        "operator_time": operator_time,
        "register": change.register,
        "old": change.old,
        "new": change.new,
        "key": number(ACCESS_KEY),
    });
    Decoded::Entry(Entry::Journal(JournalEntry {
        fingerprint: fingerprint(record),
        time: stamp(&record[TIME]),
        kind: kind_of(record[EVENT_TYPE]),
        text: text_of(record[EVENT_TYPE], &change),
        data,
    }))
}

fn kind_of(event_type: u8) -> EventKind {
    match event_type {
        ARCHIVES_ERASED => EventKind::ArchiveCleared,
        PARAMETER_CHANGED => EventKind::SettingChanged,
        _ => EventKind::Other,
    }
}

fn text_of(event_type: u8, change: &Change) -> String {
    let Change { name, old, new, .. } = change;
    match event_type {
        ARCHIVES_ERASED => "the archives were erased".into(),
        PARAMETER_CHANGED => format!("{name} changed from {old} to {new}"),
        TOTAL_OVERFLOWED => "a total overflowed".into(),
        _ => format!("event of type {event_type}"),
    }
}

/// The change of a parameter. A record has these fields whatever its event.
struct Change {
    register: u16,
    name: String,
    old: Value,
    new: Value,
}

impl Change {
    fn of(record: &[u8]) -> Self {
        let register = unsigned(&record[REGISTER], ByteOrder::Little) as u16;
        let rows = settings::TABLE.rows();
        let row = rows.iter().find(|row| row.register == register);
        let name = match row {
            Some(row) => row.name.to_string(),
            None => format!("register {register}"),
        };
        let shown = |bytes: Range<usize>| match row {
            Some(row) if row.secret => MASK.into(),
            _ => value_of(record[VALUE_TYPE], &record[bytes]),
        };
        Self {
            register,
            name,
            old: shown(OLD_VALUE),
            new: shown(NEW_VALUE),
        }
    }
}

/// From the eight bytes that a value of any type is kept in.
fn value_of(value_type: u8, bytes: &[u8]) -> Value {
    let bits = unsigned(bytes, ByteOrder::Little);
    let read = |raw: Raw| json!(raw.read(bytes, ByteOrder::Little, 1.0));
    match value_type {
        1 => read(Raw::U8),
        2 => Value::from(bits as i8),
        3 => read(Raw::U16),
        4 => read(Raw::I16),
        5 => read(Raw::U32),
        6 => read(Raw::I32),
        7 => read(Raw::F32),
        8 => Value::from(bits),
        9 => Value::from(bits as i64),
        10 => read(Raw::F64),
        17 => read(Raw::Stamp),
        _ => Value::Null,
    }
}
