//! Walks the event journal, which is read by index and never wraps (section 3.5.1).
//!
//! **Invariant.** Every event below the index `next` has been handed over, in order, and the
//! bookmark's index is that of the last. An event keeps its index, so the bookmarked one is not
//! looked for; only a journal with fewer events than were read counts as erased. A blank slot,
//! where the descriptor counts an event, is reported and passed once a later one shows that the
//! window is right, or once downloads have failed at it for a while.

use async_trait::async_trait;

use super::archives::{self, EVENT_WINDOW};
use super::dialect::Dialect;
use super::event_records;
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::archive::source::{Bookmark, Fetched, Obstacles, Source, Start};
use crate::drivers::decode::raw::is_blank;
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
    obstacles: Obstacles,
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
            obstacles: start.obstacles,
        }
    }

    async fn count(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let count = archives::read_event_count(port, &mut self.dialect).await?;
        // The journal has been erased, which only a service centre can do.
        let mut fetched = Fetched::more();
        if count < self.next {
            self.next = 0;
            fetched.has_lost_place = true;
        }
        self.state = State::Advancing { count };
        fetched.done = self.next == count;
        Ok(fetched)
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
        for record in self.sure_part(&records)? {
            let mut decoded = event_records::decode(record);
            let bookmark = Bookmark {
                fingerprint: fingerprint(record),
                stamp: decoded.stamp(),
                index: self.next,
            };
            if matches!(decoded, Decoded::Blank) {
                decoded = Decoded::damaged(format!("event {} is blank", self.next));
            }
            // Blank events differ only in their index.
            let raw = [record.as_slice(), &self.next.to_le_bytes()].concat();
            fetched.push_all(decoded.entries(Archive::Events, &raw), Some(bookmark));
            self.next += 1;
        }
        fetched.done = self.next == count;
        Ok(fetched)
    }

    /// The slots at the start of a reply that are surely the journal's own. There is at least one.
    fn sure_part<'a>(&mut self, records: &'a [Vec<u8>]) -> Result<&'a [Vec<u8>]> {
        let last_event = records
            .iter()
            .rposition(|record| event_records::is_of_journal(record));
        match (last_event, records) {
            (Some(last), _) => Ok(&records[..=last]),
            (None, [first, ..]) if is_blank(first) && self.obstacles.may_pass() => {
                self.obstacles = self.obstacles.after_passing();
                Ok(&records[..1])
            }
            _ => Err(MeterError::Nonsense(format!(
                "event {} is in the journal, and does not come",
                self.next
            ))),
        }
    }
}
