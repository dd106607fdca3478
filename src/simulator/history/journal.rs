//! An event journal whose entries from before the simulation are computed, not stored.

use std::ops::Range;

use super::History;
use super::period::{DAY, Seconds};

/// A young meter has one old entry for each such time that it has run.
const ROUTINE_INTERVAL: Seconds = 2 * DAY;

#[derive(Clone, Copy, Debug)]
pub struct Entry<Event> {
    pub site_time: Seconds,
    pub meter_time: Seconds,
    /// The meter's running time then.
    pub powered: Seconds,
    pub event: Event,
}

/// Entries are numbered from 0 in the order written.
pub struct Journal<Event> {
    depth: u64,
    routine_count: u64,
    routine_times: Range<Seconds>,
    /// Makes an old entry from the count of old entries after it.
    routine: fn(u64) -> Event,
    added: Vec<Entry<Event>>,
}

impl<Event: Copy> Journal<Event> {
    /// A journal with up to `most` old entries, spread over the meter's life so far.
    pub fn new(depth: u64, most: u64, history: &History, routine: fn(u64) -> Event) -> Self {
        let life = history.life();
        let routine_count = most.min(
            life.end
                .abs_diff(life.start)
                .div_ceil(ROUTINE_INTERVAL.unsigned_abs()),
        );
        Self {
            depth,
            routine_count,
            routine_times: life,
            routine,
            added: Vec::new(),
        }
    }

    pub fn add(&mut self, history: &History, event: Event) {
        self.add_at(history.life().end, history, event);
    }

    /// For what happened since the meter was last asked anything.
    pub fn add_at(&mut self, site_time: Seconds, history: &History, event: Event) {
        let meter_time = site_time + history.current().clock_offset;
        self.added.push(Entry {
            site_time,
            meter_time,
            powered: history.totals().powered,
            event,
        });
    }

    /// The numbers of the entries that the ring still has.
    pub fn held(&self) -> Range<u64> {
        let written = self.routine_count + self.added.len() as u64;
        written.saturating_sub(self.depth)..written
    }

    pub fn held_entry(&self, number: u64) -> Option<Entry<Event>> {
        self.held().contains(&number).then(|| self.entry(number))?
    }

    /// Oldest first.
    pub fn entries(&self) -> impl Iterator<Item = Entry<Event>> {
        self.held().filter_map(|number| self.entry(number))
    }

    /// Every entry written before a time of the site's, held or not.
    pub fn written_before(&self, time: Seconds) -> impl Iterator<Item = Entry<Event>> {
        (0..)
            .map_while(|number| self.entry(number))
            .take_while(move |entry| entry.site_time < time)
    }

    fn entry(&self, number: u64) -> Option<Entry<Event>> {
        if let Some(index) = number.checked_sub(self.routine_count) {
            return self.added.get(usize::try_from(index).ok()?).copied();
        }
        let Range { start, end } = self.routine_times;
        let powered = (end - start) * number as i64 / self.routine_count as i64;
        let event = (self.routine)(self.routine_count - 1 - number);
        Some(Entry {
            site_time: start + powered,
            meter_time: start + powered,
            powered,
            event,
        })
    }
}
