//! Finding a record, and stepping through an archive (3.3).

use std::ops::Range;

use super::archives::{Archive, LastRead, Step, Target};
use super::state::Karat;
use crate::simulator::history::period::date_fields;
use crate::simulator::history::record::Label;

impl Karat {
    /// Moves the position and reads the record there. A step off either end gives a blank and
    /// moves nothing.
    pub fn step_and_read(&mut self, archive: Archive, step: Step) -> Vec<u8> {
        let from = match (step, self.position.last_read) {
            (Step::Later | Step::Earlier, Some(last)) if last.archive == archive => last.number,
            _ => self.find(archive, self.position.target),
        };
        let held = self.held(archive);
        let to = match step {
            Step::Find => from,
            // The ring may have overtaken the position.
            Step::Later => held.start.max(from + 1),
            Step::Earlier => from.checked_sub(1).unwrap_or(held.end),
        };
        let number = if held.contains(&to) { to } else { from };
        self.position.last_read = Some(LastRead { archive, number });
        self.record_bytes(archive, to)
    }

    /// The number of the record that a target names, or one past the newest.
    pub fn find(&self, archive: Archive, target: Target) -> u64 {
        let mut held = self.held(archive);
        let past_newest = held.end;
        let found = match target {
            Target::Newest => held.next_back(),
            Target::Index(bytes) => {
                let index = u16::from_le_bytes(bytes);
                held.find(|number| archive.index(*number) == index)
            }
            Target::Date(date) => self.find_date(archive, date),
        };
        found.unwrap_or(past_newest)
    }

    /// The record asked for, or else the nearest in the future (3.3.2); of two alike, the older.
    fn find_date(&self, archive: Archive, date: [u8; 4]) -> Option<u64> {
        let [hour, day, month, year] = date;
        let wanted = [year, month, day, hour];
        let nearest = self
            .labels(archive)
            .into_iter()
            .filter(|label| sortable_date(label) >= wanted)
            .min_by_key(sortable_date)?;
        Some(nearest.number)
    }

    fn held(&self, archive: Archive) -> Range<u64> {
        match archive.period() {
            Some(period) => self.history.held(period),
            None => self.journal.held(),
        }
    }

    /// Oldest first.
    fn labels(&self, archive: Archive) -> Vec<Label> {
        if let Some(period) = archive.period() {
            return self.history.labels(period, self.firmware.stamp);
        }
        let mut labels = Vec::new();
        for entry in self.journal.entries() {
            labels.push(Label {
                number: entry.number,
                time: entry.meter_time,
            });
        }
        labels
    }
}

/// The fields that a target has, with the year first.
fn sortable_date(label: &Label) -> [u8; 4] {
    let [year, month, day, hour, ..] = date_fields(label.time);
    [year, month, day, hour]
}
