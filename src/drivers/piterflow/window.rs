//! Walks a measurement archive through its window of 32 slots, which is placed by date
//! (section 3.5.2).
//!
//! **Invariant.** Records are handed over in the order of their slots, and the bookmark names the
//! last one that has a date. Each new window is placed on that date, and nothing is handed over
//! until the bookmarked record has come by; only a window that held nothing new is followed by one
//! further on. Within one reply the order is sure. Between two the ring may have moved under the
//! window, so a record that does not follow the bookmark's stamp is taken only after a return to
//! the bookmark. If the bookmarked record is gone, the walk begins again at the oldest. Records may
//! thus come twice. Those that no date leads to, after the clock was set back, are skipped with a
//! damaged entry that says so.

use async_trait::async_trait;
use jiff::ToSpan;
use jiff::civil::DateTime;

use super::archives::{self, Descriptor, MEASUREMENT_WINDOW, SLOTS};
use super::dialect::Dialect;
use super::measurements::{self, is_absent};
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::archive::source::{Bookmark, Fetched, Source, Start, follows};
use crate::drivers::decode::raw::stamp_fields;
use crate::drivers::error::{MeterError, Result, exception};
use crate::link::Port;
use crate::model::period::StampRule;
use crate::model::{Archive, Entry};

/// A window's date is refused when the ring has just dropped it. More refusals than this in a row
/// are not that.
const MOST_REFUSALS: u32 = 3;
/// Most rounds find one new record, and the slots after it are empty.
const SLOTS_NEAR_THE_END: u16 = 3;

#[derive(Clone, Copy)]
enum State {
    /// The descriptor has yet to say which dates the archive has.
    Unplaced,
    /// The window is on the bookmark's date, and the bookmarked record has not come by yet.
    CatchingUp(Window),
    /// The window's next slots hold the next records to hand over.
    Advancing(Window),
}

/// The stamps of the archive's oldest and newest records. Once the clock has been set back, another
/// record's date can lie outside them.
#[derive(Clone, Copy)]
struct Extent {
    oldest: DateTime,
    newest: DateTime,
}

impl Extent {
    fn contains(self, date: DateTime) -> bool {
        (self.oldest..=self.newest).contains(&date)
    }

    fn window_at(self, date: DateTime) -> Window {
        Window {
            extent: self,
            date,
            next_slot: 0,
            has_moved_bookmark: false,
        }
    }
}

/// One placing of the window.
#[derive(Clone, Copy)]
struct Window {
    extent: Extent,
    date: DateTime,
    next_slot: u16,
    has_moved_bookmark: bool,
}

pub struct Walker {
    dialect: Dialect,
    archive: Archive,
    rule: StampRule,

    state: State,
    bookmark: Option<Bookmark>,
    /// Where the walk begins while it has no bookmark; `None` for the oldest record.
    from: Option<DateTime>,
    /// The bookmark after which a break in the stamps is taken as it comes: the walk has returned
    /// to it once, or has reported a gap after it.
    break_allowed_after: Option<Bookmark>,
    /// The fingerprints of the damaged records that have been asked for again.
    asked_again: Vec<u64>,
    /// The latest stamp seen since the last gap, of those that can be asked for.
    latest_stamp: Option<DateTime>,
    /// A bookmarked record was not where its date leads. A second such loss must not send the walk
    /// round in a circle.
    has_begun_again: bool,
    refusals: u32,
}

#[async_trait]
impl Source for Walker {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let Some(window) = self.window() else {
            return self.place(port).await;
        };
        let reply = match self.read(port, window).await {
            Ok(reply) => reply,
            Err(error) => return self.recover(window, error),
        };
        self.refusals = 0;
        Ok(match self.state {
            State::CatchingUp(_) => self.catch_up(window, &reply),
            _ => self.advance(window, &reply, 0),
        })
    }

    fn remaining(&self) -> Option<u64> {
        let window = self.window()?;
        let from = self.bookmark_stamp().unwrap_or(window.date);
        let period = self.period_after(from).duration_since(from);
        let left = window.extent.newest.duration_since(from);
        let periods = left.as_secs().checked_div(period.as_secs())?;
        // Beyond the newest stamp, how many records are left is not known.
        u64::try_from(periods).ok()
    }
}

/// The requests.
impl Walker {
    pub fn new(dialect: Dialect, archive: Archive, rule: StampRule, start: &Start) -> Self {
        Self {
            dialect,
            archive,
            rule,
            state: State::Unplaced,
            bookmark: start.bookmark(0),
            from: start.from,
            break_allowed_after: None,
            asked_again: Vec::new(),
            latest_stamp: None,
            has_begun_again: false,
            refusals: 0,
        }
    }

    async fn place(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let Some(descriptor) = Descriptor::read(port, &mut self.dialect, self.archive).await?
        else {
            return Ok(Fetched::end());
        };
        let extent = self.extent_of(&descriptor)?;
        match (self.bookmark_stamp(), self.from) {
            (Some(stamp), _) if extent.contains(self.date_for(stamp, extent)) => {
                self.state = State::CatchingUp(extent.window_at(self.date_for(stamp, extent)));
            }
            (None, Some(from)) => {
                let date = from.min(extent.newest).max(extent.oldest);
                self.state = State::Advancing(extent.window_at(date));
            }
            _ => return Ok(self.begin_at_oldest(extent)),
        }
        Ok(Fetched::more())
    }

    /// Where the record at one end is damaged, the bookmark stands in for it.
    fn extent_of(&self, descriptor: &Descriptor) -> Result<Extent> {
        let found = descriptor.record_bytes;
        let expected = MEASUREMENT_WINDOW.record_bytes;
        if found < expected {
            return Err(MeterError::Nonsense(format!(
                "records of {found} bytes, where the manual has {expected}"
            )));
        }
        let bookmarked = self.bookmark_stamp();
        match (descriptor.oldest, descriptor.newest) {
            (Some(oldest), Some(newest)) => Ok(Extent { oldest, newest }),
            (Some(oldest), None) => {
                let newest = bookmarked.unwrap_or(oldest).max(oldest);
                Ok(Extent { oldest, newest })
            }
            (None, Some(newest)) if self.bookmark.is_some() => {
                let oldest = bookmarked.unwrap_or(newest).min(newest);
                Ok(Extent { oldest, newest })
            }
            (None, _) => Err(MeterError::Nonsense(format!(
                "the {} archive's descriptor has an impossible date",
                self.archive
            ))),
        }
    }

    /// The records in the window's next slots.
    async fn read(&mut self, port: &mut dyn Port, window: Window) -> Result<Vec<Vec<u8>>> {
        let slot = window.next_slot;
        let at_once = MEASUREMENT_WINDOW.records_at_once(&self.dialect);
        let mut count = at_once.min(SLOTS - slot);
        if let Some(stamp) = self.bookmark_stamp()
            && self.period_after(stamp) >= window.extent.newest
        {
            count = count.min(SLOTS_NEAR_THE_END);
        }
        let placement = archives::placement_by_date(self.archive, window.date, slot);
        let reply = MEASUREMENT_WINDOW
            .read(port, &mut self.dialect, &placement, slot, count)
            .await?;
        let own_type = archives::type_of(self.archive);
        let is_foreign = |record: &Vec<u8>| record[0] != own_type && !is_absent(record);
        if reply.iter().any(is_foreign) {
            return Err(MeterError::Nonsense(
                "the window shows another archive; is a second program reading this meter?".into(),
            ));
        }
        Ok(reply)
    }

    /// The walk can go on after a refusal of the window's date, and after no other error.
    fn recover(&mut self, window: Window, error: MeterError) -> Result<Fetched> {
        let MeterError::Refused {
            code: exception::OUT_OF_RANGE,
            ..
        } = error
        else {
            return Err(error);
        };
        if !window.extent.contains(window.date) {
            return Ok(self.report_gap(window));
        }
        if self.refusals == MOST_REFUSALS {
            return Err(error);
        }
        self.refusals += 1;
        self.state = State::Unplaced;
        Ok(Fetched::more())
    }
}

/// What becomes of the records in a reply.
impl Walker {
    fn catch_up(&mut self, mut window: Window, reply: &[Vec<u8>]) -> Fetched {
        for (position, record) in reply.iter().enumerate() {
            let decoded = measurements::decode_record(self.archive, self.rule, record);
            self.note_stamp(window, &decoded);
            if self.bookmark == Some(bookmark_of(record, &decoded)) {
                return self.advance(window, reply, position + 1);
            }
        }
        window.next_slot += reply.len() as u16;
        if window.next_slot < SLOTS {
            self.state = State::CatchingUp(window);
            return Fetched::more();
        }
        // The bookmarked record is not where its date leads.
        if self.has_begun_again {
            return self.report_gap(window);
        }
        self.has_begun_again = true;
        self.begin_at_oldest(window.extent)
    }

    /// Hands over the records of `reply` from position `first_new` on.
    fn advance(&mut self, mut window: Window, reply: &[Vec<u8>], first_new: usize) -> Fetched {
        let mut fetched = Fetched::more();
        let mut is_order_sure = window.next_slot == 0 || first_new > 0;
        for record in &reply[first_new..] {
            if is_absent(record) {
                // Before the newest record, an empty slot is a period that went unrecorded.
                if self.bookmark_stamp() < Some(window.extent.newest) {
                    continue;
                }
                if self.bookmark_stamp() > Some(window.extent.newest) {
                    fetched.push(self.unreachable_records(), None);
                }
                fetched.done = true;
                return fetched;
            }
            let decoded = measurements::decode_record(self.archive, self.rule, record);
            self.note_stamp(window, &decoded);
            let found = bookmark_of(record, &decoded);
            if decoded.is_damaged() && !self.asked_again.contains(&found.fingerprint) {
                self.asked_again.push(found.fingerprint);
                self.return_to_bookmark(window);
                return fetched;
            }
            if !is_order_sure && !self.may_follow_bookmark(found) {
                self.break_allowed_after = self.bookmark;
                self.return_to_bookmark(window);
                return fetched;
            }
            is_order_sure = true;
            if found.stamp.is_some() {
                self.bookmark = Some(found);
                window.has_moved_bookmark = true;
            }
            fetched.push_all(decoded.entries(self.archive, record), self.bookmark);
        }
        window.next_slot += reply.len() as u16;
        self.state = State::Advancing(window);
        if window.next_slot >= SLOTS {
            fetched.append(self.leave_window(window, reply));
        }
        fetched
    }

    fn may_follow_bookmark(&self, found: Bookmark) -> bool {
        self.break_allowed_after == self.bookmark
            || follows(self.archive, self.bookmark_stamp(), found.stamp)
    }

    fn note_stamp(&mut self, window: Window, decoded: &Decoded) {
        if decoded.stamp() <= Some(window.extent.newest) {
            self.latest_stamp = self.latest_stamp.max(decoded.stamp());
        }
    }
}

/// Where the window goes next.
impl Walker {
    /// After `last_reply`, which ends with the window's last slot.
    fn leave_window(&mut self, window: Window, last_reply: &[Vec<u8>]) -> Fetched {
        let date_of_bookmark = self
            .bookmark_stamp()
            .map(|stamp| self.date_for(stamp, window.extent));
        let is_on_bookmark = date_of_bookmark == Some(window.date);
        let is_full = last_reply.last().is_some_and(|record| !is_absent(record));
        // Placed on the bookmark, the window would show the same slots again.
        if is_on_bookmark && is_full {
            return self.report_gap(window);
        }
        if window.has_moved_bookmark && !is_on_bookmark {
            self.return_to_bookmark(window);
            return Fetched::more();
        }
        // The whole window held nothing new. The next one begins with the date of its last slot.
        let date = self.last_slot_from(window.date);
        self.state = State::Advancing(window.extent.window_at(date));
        if date >= window.extent.newest {
            return Fetched::end();
        }
        Fetched::more()
    }

    /// With no bookmark yet, the same window is read from its first slot.
    fn return_to_bookmark(&mut self, window: Window) {
        self.state = match self.bookmark_stamp() {
            Some(stamp) => {
                State::CatchingUp(window.extent.window_at(self.date_for(stamp, window.extent)))
            }
            None => State::Advancing(window.extent.window_at(window.date)),
        };
    }

    /// Any bookmarked record is overwritten or erased, so whatever the meter has may be new.
    fn begin_at_oldest(&mut self, extent: Extent) -> Fetched {
        let mut fetched = Fetched::more();
        fetched.has_lost_place = self.bookmark.is_some();
        self.bookmark = None;
        self.from = None;
        self.state = State::Advancing(extent.window_at(extent.oldest));
        fetched
    }

    /// No date leads to what follows the bookmarked record: the clock was set back by as much as a
    /// window holds. The walk goes on after the latest stamp seen.
    fn report_gap(&mut self, window: Window) -> Fetched {
        let latest_stamp = self.latest_stamp.unwrap_or(window.extent.newest);
        let date = latest_stamp.saturating_add(1.second());
        self.latest_stamp = None;
        self.break_allowed_after = self.bookmark;
        self.state = State::Advancing(window.extent.window_at(date));

        let mut fetched = Fetched::more();
        fetched.push(self.unreachable_records(), None);
        fetched.done = date > window.extent.newest;
        fetched
    }

    fn unreachable_records(&self) -> Entry {
        let stamp = self.bookmark_stamp().unwrap_or_default();
        Entry::Damaged {
            archive: self.archive,
            cause: format!(
                "the clock was set back, and the records after {stamp} cannot be sought by date"
            ),
            raw: stamp_fields(stamp).to_vec(),
        }
    }

    /// The manual allows no date beyond the newest. A record with such a stamp is of an earlier pass
    /// of the clock, and lies in the slots after that pass's record of the newest date, if the window
    /// reaches so far.
    fn date_for(&self, stamp: DateTime, extent: Extent) -> DateTime {
        if stamp < self.last_slot_from(extent.newest) {
            return stamp.min(extent.newest);
        }
        stamp
    }

    fn last_slot_from(&self, mut date: DateTime) -> DateTime {
        for _ in 1..SLOTS {
            date = self.period_after(date);
        }
        date
    }

    fn window(&self) -> Option<Window> {
        match self.state {
            State::Unplaced => None,
            State::CatchingUp(window) | State::Advancing(window) => Some(window),
        }
    }

    fn bookmark_stamp(&self) -> Option<DateTime> {
        self.bookmark?.stamp
    }

    fn period_after(&self, date: DateTime) -> DateTime {
        date.saturating_add(self.archive.step())
    }
}

fn bookmark_of(record: &[u8], decoded: &Decoded) -> Bookmark {
    Bookmark {
        fingerprint: fingerprint(record),
        stamp: decoded.stamp(),
        index: 0,
    }
}
