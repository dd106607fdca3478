//! The fault archive and the operator's journal.
//!
//! Only the TMK-N130 manual lays out such a page, and only for the operator's journal; all four are
//! given that layout. Neither manual lists the parameter codes.

use super::calendar::{Seconds, stamp};

// The parameter of a setting is its wire address. These are beyond any register.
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
        let mut page = stamp(self.time).to_vec();
        page.extend(self.parameter.to_le_bytes());
        page.extend(self.old.to_le_bytes());
        page.extend(self.new.to_le_bytes());
        page
    }
}

pub struct Journal {
    past: Past,
    added: Vec<Entry>,
}

/// The entries from before the simulation, which are not stored: they are one parameter going on
/// and off at even intervals.
struct Past {
    parameter: u16,
    since: Seconds,
    interval: Seconds,
    count: u64,
}

impl Journal {
    /// The past entries come in pairs, so that the parameter is off again by `now`.
    pub fn new(parameter: u16, since: Seconds, now: Seconds, interval: Seconds) -> Self {
        let pairs = (now - since).max(0) / interval / 2;
        Self {
            past: Past {
                parameter,
                since,
                interval,
                count: 2 * pairs.cast_unsigned(),
            },
            added: Vec::new(),
        }
    }

    pub fn append(&mut self, entry: Entry) {
        self.added.push(entry);
    }

    pub fn count(&self) -> u64 {
        self.past.count + self.added.len() as u64
    }

    pub fn entry(&self, sequence: u64) -> Option<Entry> {
        if sequence >= self.count() {
            return None;
        }
        if sequence < self.past.count {
            return Some(self.past.entry(sequence));
        }
        Some(self.added[(sequence - self.past.count) as usize])
    }
}

impl Past {
    fn entry(&self, sequence: u64) -> Entry {
        let goes_on = sequence.is_multiple_of(2);
        Entry {
            time: self.since + (sequence.cast_signed() + 1) * self.interval,
            parameter: self.parameter,
            old: u32::from(!goes_on),
            new: u32::from(goes_on),
        }
    }
}
