//! Journal entries of one second that have the same bytes, and are still two events.

use jiff::civil::DateTime;

use super::decoded::fingerprint;
use crate::model::JournalEntry;

/// Is shown one journal's entries in the meter's order.
#[derive(Default)]
pub struct Twins {
    second: Option<DateTime>,
    /// The fingerprints of that second's entries, as they came.
    seen: Vec<u64>,
}

impl Twins {
    /// The first keeps its fingerprint, and each later one gets its own.
    pub fn tell_apart(&mut self, entry: &mut JournalEntry) {
        if entry.time.is_none() || entry.time != self.second {
            self.second = entry.time;
            self.seen.clear();
        }
        let own = entry.fingerprint;
        let earlier = self.seen.iter().filter(|seen| **seen == own).count() as u64;
        self.seen.push(own);
        if earlier > 0 {
            entry.fingerprint = fingerprint(&[own.to_le_bytes(), earlier.to_le_bytes()].concat());
        }
    }
}
