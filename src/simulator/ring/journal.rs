//! The fault archive and the operator's journal. Only the TMK-N130 manual lays out such a page, and only for the
//! operator's journal; all four are given that layout. Neither manual lists the parameter codes.

use super::calendar::{Seconds, stamp};

/// The parameter of a setting is its wire address. These are beyond any register.
pub const FAULT_FLAGS: u16 = 0x1000;
pub const EXTERNAL_EVENT: u16 = 0x1001;
pub const ACCESS_MODE: u16 = 0x1002;
pub const COUNTERS_RESET: u16 = 0x1003;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Meter time.
    pub time: Seconds,
    pub parameter: u16,
    pub old: u32,
    pub new: u32,
}

impl Entry {
    pub fn page(&self) -> Vec<u8> {
        [
            &stamp(self.time)[..],
            &self.parameter.to_le_bytes(),
            &self.old.to_le_bytes(),
            &self.new.to_le_bytes(),
        ]
        .concat()
    }
}

/// Entries from before the simulation are not stored: they are one parameter going on and off at even intervals.
pub struct Journal {
    since: Seconds,
    interval: Seconds,
    parameter: u16,
    past: u64,
    added: Vec<Entry>,
}

impl Journal {
    /// The past entries come in pairs, so that the parameter is off again by `now`.
    pub fn new(parameter: u16, since: Seconds, now: Seconds, interval: Seconds) -> Self {
        let past = u64::try_from((now - since) / interval).unwrap_or(0) / 2 * 2;
        Self {
            since,
            interval,
            parameter,
            past,
            added: Vec::new(),
        }
    }

    pub fn append(&mut self, entry: Entry) {
        self.added.push(entry);
    }

    pub fn count(&self) -> u64 {
        self.past + self.added.len() as u64
    }

    pub fn entry(&self, sequence: u64) -> Option<Entry> {
        if let Some(index) = sequence.checked_sub(self.past) {
            return self.added.get(usize::try_from(index).ok()?).copied();
        }
        let old = (sequence % 2) as u32;
        let time = self.since + (sequence.cast_signed() + 1) * self.interval;
        Some(Entry {
            time,
            parameter: self.parameter,
            old,
            new: 1 - old,
        })
    }
}
