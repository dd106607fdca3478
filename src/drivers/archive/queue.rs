//! The entries that a stream has given and nobody has taken yet, and the joining of two streams.

use std::cmp::Ordering;
use std::collections::VecDeque;

use jiff::civil::DateTime;

use super::source::{Bookmark, Fetched, MarkedEntry};
use super::twins::Twins;
use crate::model::Entry;

pub struct Queue {
    waiting: VecDeque<MarkedEntry>,
    /// Nothing more will come.
    ended: bool,
    /// From which to go on after the entries that were taken.
    bookmark: Option<Bookmark>,
    /// The stamp of the last record that the stream gave, in this download or an earlier one.
    last_stamp: Option<DateTime>,
    /// That record is no longer in the meter, and no other has come since.
    has_lost_place: bool,
    twins: Twins,
}

/// What a queue has at its front.
#[derive(Clone, Copy)]
enum Front {
    /// The page of the period that begins at this time.
    Page(DateTime),
    /// An entry with no period, such as a damaged record.
    Undated,
    /// Nothing yet.
    Awaited,
    /// Nothing, and nothing will come.
    Ended,
}

impl Queue {
    pub fn after(bookmark: Option<Bookmark>) -> Self {
        Self {
            waiting: VecDeque::new(),
            ended: false,
            bookmark,
            last_stamp: bookmark.and_then(|bookmark| bookmark.stamp),
            has_lost_place: false,
            twins: Twins::default(),
        }
    }

    /// A queue of all that a stream holds.
    fn whole(entries: Vec<Entry>) -> Self {
        let mut fetched = Fetched::end();
        fetched.push_all(entries, None);
        let mut queue = Self::after(None);
        queue.add(fetched);
        queue
    }

    pub fn add(&mut self, fetched: Fetched) {
        self.ended = fetched.done;
        self.has_lost_place |= fetched.has_lost_place;
        if fetched.has_lost_place {
            self.twins = Twins::default();
        }
        for mut marked in fetched.into_entries() {
            match &mut marked.entry {
                Entry::Page(page) => page.follows_lost_place = self.has_lost_place,
                Entry::Journal(entry) => self.twins.tell_apart(entry),
                Entry::JournalGap { .. } | Entry::Damaged { .. } => {}
            }
            if let Some(stamp) = marked.entry.stamp() {
                self.note_gap_before(&marked.entry);
                self.last_stamp = Some(stamp);
                self.has_lost_place = false;
            }
            self.waiting.push_back(marked);
        }
    }

    /// A gap among pages shows in their periods. A journal's entries have none.
    fn note_gap_before(&mut self, next: &Entry) {
        if self.has_lost_place
            && let Entry::Journal(next) = next
            && let (Some(from), Some(to)) = (self.last_stamp, next.time)
            && from < to
        {
            self.waiting.push_back(MarkedEntry {
                entry: Entry::JournalGap { from, to },
                bookmark: None,
            });
        }
    }

    pub fn take(&mut self) -> Option<Entry> {
        let MarkedEntry { entry, bookmark } = self.waiting.pop_front()?;
        if bookmark.is_some() {
            self.bookmark = bookmark;
        }
        Some(entry)
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn bookmark(&self) -> Option<Bookmark> {
        self.bookmark
    }

    fn front(&self) -> Front {
        match self.waiting.front().map(|marked| &marked.entry) {
            Some(Entry::Page(page)) => Front::Page(page.period.start),
            Some(_) => Front::Undated,
            None if self.ended => Front::Ended,
            None => Front::Awaited,
        }
    }
}

/// Joins two whole streams, each oldest first.
pub fn join_by_date(consumption: Vec<Entry>, totals: Vec<Entry>) -> Vec<Entry> {
    take_joined(&mut Queue::whole(consumption), &mut Queue::whole(totals))
}

/// Takes, oldest first, each entry whose other half has come or never will.
pub fn take_joined(consumption: &mut Queue, totals: &mut Queue) -> Vec<Entry> {
    let mut entries = Vec::new();
    while let Some(entry) = next_joined(consumption, totals) {
        entries.push(entry);
    }
    entries
}

fn next_joined(consumption: &mut Queue, totals: &mut Queue) -> Option<Entry> {
    use Front::{Awaited, Ended, Page, Undated};
    match (consumption.front(), totals.front()) {
        // What is still to come may be the other half, or older.
        (Awaited, _) | (_, Awaited) => None,
        (Ended, Ended) => None,
        (Undated, _) | (_, Ended) => consumption.take(),
        (_, Undated) | (Ended, _) => totals.take(),
        (Page(consumption_start), Page(totals_start)) => {
            match consumption_start.cmp(&totals_start) {
                Ordering::Less => consumption.take(),
                Ordering::Greater => totals.take(),
                Ordering::Equal => Some(with_totals(consumption.take()?, totals.take()?)),
            }
        }
    }
}

/// One page of the two halves of a period.
fn with_totals(mut consumption: Entry, totals: Entry) -> Entry {
    if let Entry::Page(page) = &mut consumption
        && let Entry::Page(totals) = totals
    {
        page.add_totals(*totals);
    }
    consumption
}
