//! The event journal, which is read by index and never wraps (section 3.5.1).

use async_trait::async_trait;
use serde_json::{Value, json};

use super::dialect::Dialect;
use super::settings;
use crate::drivers::archive::reader::{Bookmark, Decoded, Fetched, Source, Start, fingerprint};
use crate::drivers::decode::raw::{ByteOrder, Raw, number_at, stamp};
use crate::drivers::decode::wall_clock::from_seconds;
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::setting::MASK;
use crate::model::{Archive, Entry, EventKind, JournalEntry};

const DESCRIPTOR: u16 = 10040;
const PLACE: u16 = 11000;
pub const FIRST_SLOT: u16 = 12000;
pub const SLOT: u16 = 32;
pub const RECORD: usize = 44;
const KIND: u8 = 5;

pub struct Journal {
    dialect: Dialect,
    next: u32,
    used: Option<u32>,
}

impl Journal {
    pub fn new(dialect: Dialect, start: &Start) -> Self {
        Self {
            dialect,
            next: start.mark(0).map_or(0, |mark| mark.index + 1),
            used: None,
        }
    }
}

#[async_trait]
impl Source for Journal {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let Some(used) = self.used else {
            let used = number_at(
                &self.dialect.read(port, DESCRIPTOR, 8).await?,
                8,
                4,
                ByteOrder::Little,
            ) as u32;
            // Only a service centre can erase the journal.
            self.next = if used < self.next { 0 } else { self.next };
            self.used = Some(used);
            return Fetched::nothing(self.next == used);
        };
        let record_registers = RECORD as u16 / 2;
        let slots = u32::from((self.dialect.capacity() - record_registers) / SLOT + 1)
            .min(used - self.next) as u16;
        let setting = [&self.next.to_le_bytes()[..], &[0, 0, KIND, 0]].concat();
        let data = self
            .dialect
            .read_window(
                port,
                (PLACE, &setting),
                true,
                (FIRST_SLOT, (slots - 1) * SLOT + record_registers),
            )
            .await?;
        let mut entries = Vec::new();
        for record in data
            .chunks(2 * usize::from(SLOT))
            .map(|slot| &slot[..RECORD])
        {
            if record[0] != KIND {
                return Err(MeterError::Nonsense(format!(
                    "event {} is in the journal, and does not come",
                    self.next
                )));
            }
            let mark = Some(Bookmark {
                fingerprint: fingerprint(record),
                stamp: None,
                index: self.next,
            });
            entries.extend(
                decode(record)
                    .entries(Archive::Events, record)
                    .into_iter()
                    .map(|entry| (entry, mark)),
            );
            self.next += 1;
        }
        Ok(Fetched {
            entries,
            done: self.next == used,
        })
    }

    fn remaining(&self) -> Option<u64> {
        self.used.map(|used| (used - self.next).into())
    }
}

fn value(kind: u8, bytes: &[u8]) -> Value {
    let bits = number_at(bytes, 0, 8, ByteOrder::Little);
    let raw = match kind {
        1 => Raw::U8,
        2 => return (bits as i8).into(),
        3 => Raw::U16,
        4 => Raw::I16,
        5 => Raw::U32,
        6 => Raw::I32,
        7 => Raw::F32,
        8 => return bits.into(),
        9 => return (bits as i64).into(),
        10 => Raw::F64,
        17 => Raw::Stamp,
        _ => return Value::Null,
    };
    json!(raw.read(bytes, ByteOrder::Little, 1.0))
}

pub fn decode(record: &[u8]) -> Decoded {
    let Some(record) = record
        .first_chunk::<RECORD>()
        .filter(|record| record[0] == KIND && record[6] != 0)
    else {
        return Decoded::Blank;
    };
    let number = |at, size| number_at(record, at, size, ByteOrder::Little);
    let register = number(22, 2) as u16;
    let row = settings::TABLE
        .rows()
        .iter()
        .find(|row| row.register == register);
    let [old, new] = [24..32, 32..40].map(|place| {
        if row.is_some_and(|row| row.secret) {
            MASK.into()
        } else {
            value(record[7], &record[place])
        }
    });
    let name = row.map_or(format!("register {register}"), |row| row.name.clone());
    let (kind, text) = match record[6] {
        1 => (EventKind::ArchiveCleared, "the archives were erased".into()),
        2 => (
            EventKind::SettingChanged,
            format!("{name} changed from {old} to {new}"),
        ),
        3 => (EventKind::Other, "a total overflowed".into()),
        code => (EventKind::Other, format!("event of type {code}")),
    };
    let operator_time = Some(number(12, 4) as u32)
        .filter(|seconds| *seconds != 0)
        .map(from_seconds);
    let data = json!({
        "number": number(2, 4), "run_minutes": number(8, 4), "operator_time": operator_time,
        "register": register, "old": old, "new": new, "key": number(40, 4),
    });
    Decoded::Entry(Entry::Journal(JournalEntry {
        fingerprint: fingerprint(record),
        time: stamp(&record[16..22]),
        kind,
        text,
        data,
    }))
}
