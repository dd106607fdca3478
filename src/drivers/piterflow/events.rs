//! Walks the event journal, which is read by index and never wraps (section 3.5.1).
//!
//! **Invariant.** Every event below the index `next` has been handed over, in order, and the
//! bookmark's index is that of the last. An event keeps its index, so the bookmarked one is not
//! looked for; only a journal with fewer events than were read counts as erased. A slot that is not
//! the journal's, where the descriptor counts an event, is an error and is not passed.

use async_trait::async_trait;

use super::archives::{self, EVENT_WINDOW};
use super::dialect::Dialect;
use super::event_records;
use crate::drivers::archive::decoded::fingerprint;
use crate::drivers::archive::source::{Bookmark, Fetched, Source, Start};
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::Archive;

#[derive(Clone, Copy)]
enum State {
    /// The number of events has yet to be read.
    Counting,
    /// The journal had `count` events as the walk began, and `next` is not above that.
    Advancing { count: u32 },
}

pub struct Walker {
    dialect: Dialect,
    state: State,
    next: u32,
}

#[async_trait]
impl Source for Walker {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        match self.state {
            State::Counting => self.count(port).await,
            State::Advancing { count } => self.advance(port, count).await,
        }
    }

    fn remaining(&self) -> Option<u64> {
        match self.state {
            State::Counting => None,
            State::Advancing { count } => Some((count - self.next).into()),
        }
    }
}

impl Walker {
    pub fn new(dialect: Dialect, start: &Start) -> Self {
        Self {
            dialect,
            state: State::Counting,
            next: start.bookmark(0).map_or(0, |bookmark| bookmark.index + 1),
        }
    }

    async fn count(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let count = archives::read_event_count(port, &mut self.dialect).await?;
        // The journal has been erased, which only a service centre can do.
        if count < self.next {
            self.next = 0;
        }
        self.state = State::Advancing { count };
        if self.next == count {
            return Ok(Fetched::end());
        }
        Ok(Fetched::more())
    }

    async fn advance(&mut self, port: &mut dyn Port, count: u32) -> Result<Fetched> {
        let dialect = &mut self.dialect;
        let at_once = EVENT_WINDOW.records_at_once(dialect);
        let slots = (count - self.next).min(at_once.into()) as u16;
        let placement = archives::placement_by_index(self.next);
        let records = EVENT_WINDOW
            .read(port, dialect, &placement, 0, slots)
            .await?;

        let mut fetched = Fetched::more();
        for record in &records {
            if !event_records::is_of_journal(record) {
                return Err(MeterError::Nonsense(format!(
                    "event {} is in the journal, and does not come",
                    self.next
                )));
            }
            let bookmark = Bookmark {
                fingerprint: fingerprint(record),
                stamp: None,
                index: self.next,
            };
            let entries = event_records::decode(record).entries(Archive::Events, record);
            fetched.push_all(entries, Some(bookmark));
            self.next += 1;
        }
        fetched.done = self.next == count;
        Ok(fetched)
    }
}
