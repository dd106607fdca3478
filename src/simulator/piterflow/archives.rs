//! The journal, the measurement archives and the windows through which they are read (3.5).

use super::parameters::{Kind, Parameter, RATE_FILTER};
use super::{Exception, Piterflow};
use crate::simulator::history::period::{Period, Seconds, date_fields, valid_time};

/// In registers.
pub const EVENT_SLOT: u16 = 32;
pub const RECORD_SLOT: u16 = 40;
const EVENT_BYTES: u16 = 44;
const RECORD_BYTES: u16 = 68;
const JOURNAL_TYPE: u8 = 5;
pub const STRUCTURE_VERSION: u8 = 1;

#[derive(Clone, Copy, Debug)]
pub struct Event {
    kind: u8,
    value_type: u8,
    caller_time: u32,
    address: u16,
    old: [u8; 8],
    new: [u8; 8],
}

impl Event {
    pub const OVERFLOW: Self = Self {
        kind: 3,
        value_type: 0,
        caller_time: 0,
        address: 0,
        old: [0; 8],
        new: [0; 8],
    };

    pub fn erasure(count: u32) -> Self {
        let [old, new] = [count - 1, count].map(|count| widened(&count.to_le_bytes()));
        Self {
            kind: 1,
            value_type: Kind::U32 as u8,
            old,
            new,
            ..Self::OVERFLOW
        }
    }

    pub fn change(parameter: &Parameter, old: f64, new: f64, caller_time: u32) -> Self {
        let [old, new] = [old, new].map(|value| widened(&parameter.kind.encode(value)));
        Self {
            kind: 2,
            value_type: parameter.kind as u8,
            caller_time,
            address: parameter.address,
            old,
            new,
        }
    }

    pub fn clock_change(address: u16, old: [u8; 6], new: [u8; 6], caller_time: u32) -> Self {
        Self {
            kind: 2,
            value_type: 17,
            caller_time,
            address,
            old: widened(&old),
            new: widened(&new),
        }
    }

    /// Someone tried filters in turn, and ended at the factory's.
    pub fn routine(later: u64) -> Self {
        let [old, new] = [later + 1, later].map(|step| RATE_FILTER.factory + (step % 3) as f64);
        Self::change(&RATE_FILTER, old, new, 0)
    }
}

fn widened(value: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| value.get(index).copied().unwrap_or(0))
}

pub struct Windows {
    pub journal_position: [u8; 8],
    pub archive_position: [u8; 8],
    period: Period,
    /// The number of the record in the first slot, and the time asked for.
    first: Option<(u64, Seconds)>,
}

impl Default for Windows {
    fn default() -> Self {
        let journal_position = [0, 0, 0, 0, 0, 0, JOURNAL_TYPE, 0];
        Self {
            journal_position,
            archive_position: [0; 8],
            period: Period::Hour,
            first: None,
        }
    }
}

/// A window's descriptor with some of its registers replaced.
fn overwritten(
    mut descriptor: [u8; 8],
    register: u16,
    memory: &[u8],
) -> Result<[u8; 8], Exception> {
    let offset = 2 * usize::from(register);
    descriptor
        .get_mut(offset..offset + memory.len())
        .ok_or(Exception::Address)?
        .copy_from_slice(memory);
    Ok(descriptor)
}

fn filling(slot: u16, record: Option<Vec<u8>>) -> Vec<u8> {
    let mut memory = record.unwrap_or_default();
    memory.resize(2 * usize::from(slot), 0);
    memory
}

impl Piterflow {
    pub(super) fn journal_is_full(&self) -> bool {
        self.journal.held().end >= self.journal_depth
    }

    pub(super) fn log(&mut self, event: Event) {
        if !self.journal_is_full() {
            self.journal.add(&self.history, event);
        }
    }

    pub(super) fn journal_descriptor(&self) -> Vec<u8> {
        let [depth, used] =
            [self.journal_depth, self.journal.held().end].map(|count| (count as u32).to_le_bytes());
        [
            &[STRUCTURE_VERSION, 0][..],
            &depth,
            &[0; 2],
            &used,
            &[0; 2],
            &EVENT_BYTES.to_le_bytes(),
        ]
        .concat()
    }

    pub(super) fn position_journal(
        &mut self,
        register: u16,
        memory: &[u8],
    ) -> Result<(), Exception> {
        let position = overwritten(self.windows.journal_position, register, memory)?;
        if !matches!(position, [.., JOURNAL_TYPE, 0])
            || journal_index(position) >= self.journal_depth
        {
            return Err(Exception::Value);
        }
        self.windows.journal_position = position;
        Ok(())
    }

    pub(super) fn event_slot(&self, slot: u16) -> Vec<u8> {
        let index = journal_index(self.windows.journal_position) + u64::from(slot);
        let memory = self.journal.held_entry(index).map(|entry| {
            let event = entry.event;
            [
                &[JOURNAL_TYPE, STRUCTURE_VERSION][..],
                &(index as u32 + 1).to_le_bytes(),
                &[event.kind, event.value_type],
                &((entry.powered / 60) as u32).to_le_bytes(),
                &event.caller_time.to_le_bytes(),
                &if self.has_clock {
                    date_fields(entry.meter_time)
                } else {
                    [0; 6]
                },
                &event.address.to_le_bytes(),
                &event.old,
                &event.new,
                &[0; 4], // no access key was used
            ]
            .concat()
        });
        filling(EVENT_SLOT, memory)
    }

    fn stamps(&self, period: Period) -> Vec<(Seconds, u64)> {
        self.history
            .periods(period)
            .map(|(number, covered)| (self.stamp.of(covered), number))
            .collect()
    }

    pub(super) fn archive_descriptor(&self, period: Period) -> Vec<u8> {
        let stamps = self.stamps(period);
        let [oldest, newest] =
            [stamps.first(), stamps.last()].map(|end| end.map_or([0; 6], |end| date_fields(end.0)));
        [
            &[STRUCTURE_VERSION, 0][..],
            &oldest,
            &newest,
            &RECORD_BYTES.to_le_bytes(),
        ]
        .concat()
    }

    pub(super) fn position_archive(
        &mut self,
        register: u16,
        memory: &[u8],
    ) -> Result<(), Exception> {
        let position = overwritten(self.windows.archive_position, register, memory)?;
        let [date @ .., kind, 0] = position else {
            return Err(Exception::Value);
        };
        let period = match kind.checked_sub(1) {
            Some(index) => *Period::ALL
                .get(usize::from(index))
                .ok_or(Exception::Value)?,
            // All zeros name no archive, so the window stays with the one that it had.
            None if date == [0; 6] => self.windows.period,
            None => return Err(Exception::Value),
        };
        let stamps = self.stamps(period);
        let first = if date == [0; 6] {
            stamps.last().map(|(stamp, number)| (*number, *stamp))
        } else {
            let [year, rest @ ..] = date;
            let wanted = valid_time(2000 + i16::from(year), rest).ok_or(Exception::Value)?;
            // The date must lie within the archive (3.5.2).
            let begun = stamps.iter().any(|(stamp, _)| *stamp <= wanted);
            let found = stamps
                .iter()
                .filter(|(stamp, _)| begun && *stamp >= wanted)
                .min();
            Some((found.ok_or(Exception::Value)?.1, wanted))
        };
        self.windows = Windows {
            archive_position: position,
            period,
            first,
            ..self.windows
        };
        Ok(())
    }

    pub(super) fn record_slot(&self, slot: u16) -> Vec<u8> {
        let period = self.windows.period;
        let number = self.windows.first.and_then(|(first, wanted)| {
            if !self.blank_holes {
                return Some(first + u64::from(slot));
            }
            let due = period.number(wanted, 1) + i64::from(slot);
            self.stamps(period)
                .iter()
                .find(|(stamp, _)| period.number(*stamp, 1) == due)
                .map(|(_, number)| *number)
        });
        let record = number.and_then(|number| self.history.held_record(period, number));
        filling(
            RECORD_SLOT,
            record.map(|record| self.record_memory(period, &record)),
        )
    }
}

fn journal_index([a, b, c, d, ..]: [u8; 8]) -> u64 {
    u32::from_le_bytes([a, b, c, d]).into()
}
