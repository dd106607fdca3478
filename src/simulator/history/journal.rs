//! An event journal whose entries from before the simulation are computed, not stored.

use std::ops::Range;

use super::History;
use super::period::{DAY, Seconds, Span};

/// A young meter has one old entry for each such time that it has run.
const OLD_ENTRY_INTERVAL: Seconds = 2 * DAY;

#[derive(Clone, Copy, Debug)]
pub struct Entry<Event> {
    /// Entries are numbered from 0 in the order written.
    pub number: u64,
    pub site_time: Seconds,
    pub meter_time: Seconds,
    /// The meter's running time then.
    pub powered: Seconds,
    pub event: Event,
}

/// The old entries, from before the simulation, come first; the added ones follow.
pub struct Journal<Event> {
    depth: u64,
    old_count: u64,
    /// The old entries are spread evenly over this time.
    old_times: Span,
    /// Makes an old entry's event from the count of old entries after it.
    old_event: fn(u64) -> Event,
    added: Vec<Entry<Event>>,
}

impl<Event: Copy> Journal<Event> {
    /// A journal with up to `most_old` old entries, spread over the meter's life so far.
    pub fn new(depth: u64, most_old: u64, history: &History, old_event: fn(u64) -> Event) -> Self {
        let life = history.life();
        let age = life.length().unsigned_abs();
        let due = age.div_ceil(OLD_ENTRY_INTERVAL.unsigned_abs());
        Self {
            depth,
            old_count: due.min(most_old),
            old_times: life,
            old_event,
            added: Vec::new(),
        }
    }

    /// Leaves no entry, as in a new meter.
    pub fn clear(&mut self) {
        self.old_count = 0;
        self.added.clear();
    }

    pub fn add(&mut self, history: &History, event: Event) {
        self.add_at(history.site_time(), history, event);
    }

    /// For what happened since the meter was last asked anything.
    pub fn add_at(&mut self, site_time: Seconds, history: &History, event: Event) {
        self.added.push(Entry {
            number: self.written(),
            site_time,
            meter_time: site_time + history.current.clock_offset,
            powered: history.totals().powered,
            event,
        });
    }

    /// How many entries have been written, held or not.
    pub fn written(&self) -> u64 {
        self.old_count + self.added.len() as u64
    }

    /// The numbers of the entries that the ring still has.
    pub fn held(&self) -> Range<u64> {
        let written = self.written();
        written.saturating_sub(self.depth)..written
    }

    pub fn held_entry(&self, number: u64) -> Option<Entry<Event>> {
        self.held().contains(&number).then(|| self.entry(number))
    }

    /// Those held, oldest first.
    pub fn entries(&self) -> impl Iterator<Item = Entry<Event>> {
        self.held().map(|number| self.entry(number))
    }

    /// Every entry written before a time of the site's, held or not.
    pub fn written_before(&self, time: Seconds) -> impl Iterator<Item = Entry<Event>> {
        (0..self.written())
            .map(|number| self.entry(number))
            .take_while(move |entry| entry.site_time < time)
    }

    /// `number` is below `written()`.
    fn entry(&self, number: u64) -> Entry<Event> {
        if number >= self.old_count {
            return self.added[(number - self.old_count) as usize];
        }
        let powered = self.old_times.length() * number as i64 / self.old_count as i64;
        let time = self.old_times.start + powered;
        let entries_after = self.old_count - 1 - number;
        Entry {
            number,
            site_time: time,
            meter_time: time,
            powered,
            event: (self.old_event)(entries_after),
        }
    }
}
