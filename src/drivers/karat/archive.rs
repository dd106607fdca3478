//! Walks an archive from old to new, a record at each step of the meter's read pointer.
//!
//! **Invariant.** Records are handed over in the meter's own order, and the bookmark names the last
//! one that has a date to seek by. The pointer cannot be read back, and a lost or repeated request
//! moves it unseen. So a record is handed over only if its index or its date shows that it follows
//! the bookmarked one. Any other is doubted: the walk seeks the bookmark again, and believes the
//! record once new seeks have led to it [`DOUBTS`] more times. If the bookmarked record is gone,
//! the walk begins again at the oldest. Records may thus come twice, but none is skipped.

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::clock;
use super::pointer::{ReadPointer, Step};
use super::records::{MarkedRecord, RecordFormat};
use super::streams::{Counters, STREAMS, Stream};
use crate::drivers::archive::decoded::Decoded;
use crate::drivers::archive::source::{Bookmark, Fetched, MarkedEntry, Source, Start, follows};
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::link::{LinkError, Port};
use crate::model::{Archive, Entry};

/// So many steps in a row may lose their replies before the meter counts as silent.
const MOST_LOST_REPLIES: u32 = 5;
/// What a repeated request could explain is believed only after so many new seeks have shown the
/// same.
const DOUBTS: usize = 2;

/// Where the read pointer stands.
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Anywhere, so the next request is a seek.
    Unplaced,
    /// On its way back to the oldest record. Once the clock has been set back, that need not be the
    /// one with the earliest date. It shows itself as the record before the archive's end, which is
    /// doubted until it is believed.
    Rewinding,
    /// Before this bookmarked record: within its hour, or on an earlier pass of the clock.
    CatchingUp(Bookmark),
    /// Where the next step brings the next record to hand over.
    Advancing,
}

struct Walker {
    address: u8,
    format: RecordFormat,
    stream: Stream,
    pointer: ReadPointer,
    /// Only one record is wanted.
    single: bool,

    state: State,
    bookmark: Option<Bookmark>,
    /// Where the walk begins while it has no bookmark; `None` for the oldest record.
    from: Option<DateTime>,
    /// The record in the reply before; `None` in the reply to a seek.
    previous: Option<Bookmark>,
    /// An item for each doubt since the bookmark last moved.
    doubted: Vec<Bookmark>,
    lost_replies: u32,

    /// The meter's clock as the walk began. It is read for a stream of totals alone.
    meter_time: Option<DateTime>,
    /// Totals of a period that has not ended. They are handed over only if another record follows.
    held_back: Vec<MarkedEntry>,
}

pub fn sources(
    address: u8,
    format: &RecordFormat,
    archive: Archive,
    start: &Start,
) -> Vec<Box<dyn Source>> {
    let pointer = ReadPointer::new(address, format.model.record_size());
    let streams = STREAMS
        .into_iter()
        .filter(|stream| stream.archive == archive);
    let mut sources: Vec<Box<dyn Source>> = Vec::new();
    for (index, stream) in streams.enumerate() {
        let bookmark = start.bookmark(index);
        sources.push(Box::new(Walker {
            address,
            format: format.clone(),
            stream,
            pointer: pointer.clone(),
            single: start.single,
            state: State::Unplaced,
            bookmark,
            from: if bookmark.is_some() { None } else { start.from },
            previous: None,
            doubted: Vec::new(),
            lost_replies: 0,
            meter_time: None,
            held_back: Vec::new(),
        }));
    }
    sources
}

#[async_trait]
impl Source for Walker {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        if self.stream.counters == Counters::Totals && self.meter_time.is_none() {
            let time = clock::read(port, self.address).await.optional()?.flatten();
            // Without the clock, no period is known to have ended.
            self.meter_time = Some(time.unwrap_or(DateTime::MIN));
        }
        if self.single
            && let Some(search_type) = self.stream.search_type
            && let Some(time) = self.from
        {
            return self.search(port, search_type, time).await;
        }
        if self.state == State::Unplaced || !self.pointer.is_placed_by(self.stream.register) {
            return self.seek(port).await;
        }
        self.step(port).await
    }
}

/// The requests.
impl Walker {
    async fn search(
        &self,
        port: &mut dyn Port,
        search_type: u8,
        time: DateTime,
    ) -> Result<Fetched> {
        let record = self.pointer.search(port, search_type, time).await?;
        let decoded = self.format.decode(self.stream, &record).decoded;
        let mut fetched = Fetched::end();
        for entry in decoded.entries(self.stream.archive, &record) {
            if !self.is_still_running(&entry) {
                fetched.push(entry, None);
            }
        }
        Ok(fetched)
    }

    async fn seek(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let stamp = self.bookmark.and_then(|bookmark| bookmark.stamp);
        let time = stamp.or(self.from).unwrap_or(DateTime::MIN);
        let record = self.pointer.seek(port, self.stream.register, time).await?;
        self.previous = None;
        self.state = match (self.bookmark, self.from) {
            (Some(bookmark), _) => State::CatchingUp(bookmark),
            (None, Some(_)) => State::Advancing,
            (None, None) => State::Rewinding,
        };
        Ok(self.receive(&record))
    }

    async fn step(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let is_rewinding = self.state == State::Rewinding;
        let step = if is_rewinding {
            Step::Earlier
        } else {
            Step::Later
        };
        match self.pointer.step(port, self.stream.register, step).await {
            Ok(record) => {
                self.lost_replies = 0;
                Ok(self.receive(&record))
            }
            Err(MeterError::Link(LinkError::NoReply(_)))
                if self.lost_replies < MOST_LOST_REPLIES =>
            {
                self.lost_replies += 1;
                // On the way to a record, one that is passed unseen does no harm.
                if self.state == State::Advancing {
                    self.state = State::Unplaced;
                }
                Ok(Fetched::more())
            }
            // A meter that cannot step back is read from its earliest date.
            Err(error) if is_rewinding && error.says_absent() => {
                self.from = Some(DateTime::MIN);
                self.state = State::Unplaced;
                Ok(Fetched::more())
            }
            Err(error) => Err(error),
        }
    }
}

/// What becomes of the record in a reply.
impl Walker {
    fn receive(&mut self, record: &[u8]) -> Fetched {
        let MarkedRecord {
            decoded,
            bookmark: found,
        } = self.format.decode(self.stream, record);
        let previous = self.previous;
        self.previous = Some(found);
        // A pointer that does not move would be followed for ever.
        let is_at_end = matches!(decoded, Decoded::Blank) || previous == Some(found);

        match self.state {
            State::CatchingUp(wanted) if found == wanted => self.state = State::Advancing,
            State::CatchingUp(wanted) if previous.is_none() => {
                if is_at_end || hour_of(found) > hour_of(wanted) {
                    return self.begin_again();
                }
            }
            State::CatchingUp(wanted) if is_at_end => return self.miss(wanted),
            State::CatchingUp(_) => {}

            State::Rewinding if is_at_end => match previous {
                Some(oldest) => self.doubt(oldest),
                None => return Fetched::end(),
            },
            State::Rewinding if self.is_believed(found) => {
                return self.hand_over(decoded, found, record);
            }
            State::Rewinding => {}

            // No record comes while the pointer is unplaced, because a seek places it.
            State::Advancing | State::Unplaced if is_at_end => return Fetched::end(),
            State::Advancing | State::Unplaced => {
                let is_expected = !decoded.is_damaged() && self.follows_bookmark(found);
                if is_expected || self.is_believed(found) {
                    return self.hand_over(decoded, found, record);
                }
                self.doubt(found);
            }
        }
        Fetched::more()
    }

    /// A request that the network repeated moves the pointer twice, and only the sequence shows it.
    /// The index tells where the clock was set, and the date where the index wraps.
    fn follows_bookmark(&self, found: Bookmark) -> bool {
        let Some(bookmark) = self.bookmark else {
            return true;
        };
        match found.index.wrapping_sub(bookmark.index) {
            1 => true,
            2 => false,
            _ => follows(self.stream.archive, bookmark.stamp, found.stamp),
        }
    }

    fn is_believed(&self, record: Bookmark) -> bool {
        let doubts = self.doubted.iter().filter(|doubted| **doubted == record);
        doubts.count() >= DOUBTS
    }

    fn doubt(&mut self, record: Bookmark) {
        self.doubted.push(record);
        self.state = State::Unplaced;
    }

    /// The steps have reached the end without the bookmarked record, but may have passed it unseen.
    fn miss(&mut self, wanted: Bookmark) -> Fetched {
        if self.is_believed(wanted) {
            return self.begin_again();
        }
        self.doubt(wanted);
        Fetched::more()
    }

    /// The bookmarked record is overwritten or erased, so whatever the meter has may be new.
    fn begin_again(&mut self) -> Fetched {
        self.state = State::Unplaced;
        self.bookmark = None;
        self.from = None;
        self.doubted.clear();
        self.held_back.clear();
        Fetched::place_lost()
    }

    fn hand_over(&mut self, decoded: Decoded, found: Bookmark, record: &[u8]) -> Fetched {
        self.state = State::Advancing;
        if found.stamp.is_some() {
            self.bookmark = Some(found);
            self.doubted.clear();
        }
        let mut fetched = Fetched::more();
        fetched.done = self.single;
        for held in self.held_back.drain(..) {
            fetched.push(held.entry, held.bookmark);
        }
        let bookmark = self.bookmark;
        for entry in decoded.entries(self.stream.archive, record) {
            if self.is_still_running(&entry) {
                self.held_back.push(MarkedEntry { entry, bookmark });
            } else {
                fetched.push(entry, bookmark);
            }
        }
        fetched
    }

    /// Section 6 says that the last values of an integral archive are renewed every hour.
    fn is_still_running(&self, entry: &Entry) -> bool {
        match (entry.as_page(), self.meter_time) {
            (Some(page), Some(meter_time)) => page.period.end > meter_time,
            _ => false,
        }
    }
}

/// A seek knows no minutes.
fn hour_of(record: Bookmark) -> Option<DateTime> {
    record.stamp.map(|stamp| Archive::Hourly.floor(stamp))
}
