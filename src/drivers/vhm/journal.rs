//! Walks a journal from old to new. Indexes count back from the newest record, so all of them shift
//! when the meter writes one (section 3.2).
//!
//! **Invariant.** Records are handed over oldest first, and the bookmark is the fingerprint of the
//! last one: a place is known by the record that stands there, never by its index alone. The
//! bookmark's stamp, the last that was sound, only tells where to look. A reply is handed over only
//! if it holds the bookmarked record, or if its oldest stamp is the one after the bookmark's; any
//! other reply may have shifted, and the bookmarked record is looked for again. If a search by date
//! does not find it either, the walk begins again at the oldest record. Records may thus come
//! twice. The only one that can be skipped is the second of two with one stamp, when the indexes
//! shift just between them.

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::records::{self, is_absent};
use super::registers::HOUR_START;
use super::scale::{Scale, TIME_AND_ENERGY};
use super::setup::Setup;
use crate::drivers::archive::source::{Bookmark, Fetched, Source, Start, follows};
use crate::drivers::error::{Refusal, Result};
use crate::link::Port;
use crate::model::Archive;

/// The most records in a reply.
const AT_ONCE: u16 = 6;
/// An index beyond the deepest journal.
const BEYOND: u16 = 2048;
/// Among so many records about its expected place, the bookmarked one is looked for.
const NEARBY: u16 = 8 * AT_ONCE;

#[derive(Clone, Copy)]
enum State {
    /// The step of the records' energy has yet to be checked.
    CheckingScale,
    /// Nothing is known of the bookmarked record's index. Most often it is among the newest.
    ReadingNewest,
    /// Searching by date.
    Bisecting(Bisection),
    /// Looking for the bookmarked record, from `index` back to about `until`.
    Scanning { index: u16, until: u16 },
    /// The records below this index are still to be handed over, unless the indexes have shifted.
    Advancing { below: u16, joint: Joint },
}

/// A search for the oldest record that is stamped `since` or later.
#[derive(Clone, Copy)]
struct Bisection {
    since: DateTime,
    /// The index of one such record.
    recent: u16,
    /// An index that has an older record, or none.
    too_old: u16,
    /// The fingerprint at index 0 as the search began. Another one there shows a shift.
    newest: u64,
}

/// What must show that the next reply goes on from the bookmarked record.
#[derive(Clone, Copy, PartialEq)]
enum Joint {
    /// The stamp of its oldest record.
    Stamp,
    /// The bookmarked record itself, which is asked for again.
    Overlap,
}

pub struct Walker {
    setup: Setup,
    archive: Archive,
    /// `None` where the meter's own registers contradict every scale.
    scale: Option<Scale>,

    state: State,
    bookmark: Option<Bookmark>,
    /// Where the walk begins while it has no bookmark; `None` for the oldest record.
    from: Option<DateTime>,
    /// The fingerprint of the bookmark that was last searched for by date.
    searched_by_date: Option<u64>,
    /// The fingerprints of the damaged records that have been asked for again.
    asked_again: Vec<u64>,
}

#[async_trait]
impl Source for Walker {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        match self.state {
            State::CheckingScale => self.check_scale(port).await,
            State::ReadingNewest => self.read_newest(port).await,
            State::Bisecting(search) if search.recent + 1 < search.too_old => {
                self.bisect(port, search).await
            }
            State::Bisecting(search) => self.end_bisection(port, search).await,
            State::Scanning { index, until } => self.scan(port, index, until).await,
            State::Advancing { below, joint } => self.advance(port, below, joint).await,
        }
    }

    fn remaining(&self) -> Option<u64> {
        match self.state {
            State::Advancing { below, .. } => Some(below.into()),
            _ => None,
        }
    }
}

impl Walker {
    pub fn new(setup: Setup, archive: Archive, start: &Start) -> Self {
        let bookmark = start.bookmark(0);
        let state = match archive {
            Archive::Events => State::ReadingNewest,
            _ => State::CheckingScale,
        };
        Self {
            scale: Some(Scale::likeliest(&setup)),
            setup,
            archive,
            state,
            bookmark,
            from: if bookmark.is_some() { None } else { start.from },
            searched_by_date: None,
            asked_again: Vec::new(),
        }
    }

    async fn check_scale(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        let setup = &self.setup;
        let reply = setup.dialect.read(port, HOUR_START, TIME_AND_ENERGY).await;
        let snapshot = reply.if_present()?;
        let newest = records::read(port, setup, Archive::Hourly, 0, 1).await?;
        if let Some(snapshot) = snapshot
            && let [record] = &newest[..]
        {
            let unit = setup.energy_of_snapshot(port, HOUR_START).await?;
            let stamp = records::stamp_of(setup, record);
            self.scale = Scale::settle(setup, &snapshot, unit, record, stamp);
        }
        self.state = State::ReadingNewest;
        Ok(Fetched::more())
    }

    async fn read_newest(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        // Most rounds find one new record, so two are enough to reach the bookmarked one.
        let count = match self.archive {
            Archive::Events => AT_ONCE,
            _ => 2,
        };
        let newest = self.read(port, 0, count).await?;
        if is_past_the_end(&newest) {
            return Ok(Fetched::end());
        }
        if let Some(position) = self.find_bookmark(&newest) {
            return Ok(self.hand_over(&newest[..position], 0));
        }
        // A bookmark without a stamp may be anywhere, even before `from`.
        let since = match self.bookmark {
            Some(bookmark) => bookmark.stamp,
            None => self.from,
        };
        self.state = State::Bisecting(Bisection {
            since: since.unwrap_or(DateTime::MIN),
            recent: 0,
            too_old: BEYOND,
            newest: self.fingerprint(&newest[0]),
        });
        Ok(Fetched::more())
    }

    async fn bisect(&mut self, port: &mut dyn Port, mut search: Bisection) -> Result<Fetched> {
        let middle = search.recent.midpoint(search.too_old);
        let mut reply = self.read(port, middle, 1).await?;
        if reply.first().is_some_and(|record| is_absent(record)) {
            // One blank record may be an erased one, with older ones behind it.
            reply = self.read(port, middle + 1, 1).await?;
        }
        // A damaged record counts as recent: that can only make the download begin earlier.
        let is_recent = !is_past_the_end(&reply)
            && self
                .stamp_of(&reply[0])
                .is_none_or(|stamp| stamp >= search.since);
        if is_recent {
            search.recent = middle;
        } else {
            search.too_old = middle;
        }
        self.state = State::Bisecting(search);
        Ok(Fetched::more())
    }

    async fn end_bisection(&mut self, port: &mut dyn Port, search: Bisection) -> Result<Fetched> {
        if let Some(bookmark) = self.bookmark {
            // Records can share a stamp, and a clock that was set back breaks the order.
            self.searched_by_date = Some(bookmark.fingerprint);
            self.state = State::Scanning {
                index: search.recent.saturating_sub(NEARBY / 2),
                until: search.recent + NEARBY / 2,
            };
            return Ok(Fetched::more());
        }
        // With no bookmark to check it by, the first record is right only if nothing has shifted.
        let first = self.read(port, search.recent, 1).await?;
        let newest = self.read(port, 0, 1).await?;
        let newest_now = newest.first().map(|record| self.fingerprint(record));
        if first.is_empty() || newest_now != Some(search.newest) {
            self.state = State::ReadingNewest;
            return Ok(Fetched::more());
        }
        Ok(self.hand_over(&first, search.recent))
    }

    async fn scan(&mut self, port: &mut dyn Port, index: u16, until: u16) -> Result<Fetched> {
        let reply = self.read(port, index, AT_ONCE).await?;
        if let Some(position) = self.find_bookmark(&reply) {
            let below = index + position as u16;
            if below == 0 {
                return Ok(Fetched::end());
            }
            let joint = Joint::Overlap;
            self.state = State::Advancing { below, joint };
            return Ok(Fetched::more());
        }
        let may_have_older = reply.len() == usize::from(AT_ONCE) && !is_past_the_end(&reply);
        if may_have_older && index < until {
            let index = index + AT_ONCE;
            self.state = State::Scanning { index, until };
            return Ok(Fetched::more());
        }
        // Once the search by date has failed too, the record is gone, and whatever the meter has
        // may be new.
        self.state = State::ReadingNewest;
        if self.searched_by_date == self.bookmark.map(|bookmark| bookmark.fingerprint) {
            self.bookmark = None;
            self.from = None;
            return Ok(Fetched::place_lost());
        }
        Ok(Fetched::more())
    }

    async fn advance(&mut self, port: &mut dyn Port, below: u16, joint: Joint) -> Result<Fetched> {
        // Stamps show a skipped record only where they come at fixed steps.
        let overlaps = joint == Joint::Overlap || self.archive == Archive::Events;
        let end = if overlaps { below + 1 } else { below };
        let index = end.saturating_sub(AT_ONCE);
        let count = end - index;
        let reply = self.read(port, index, count).await?;
        if let Some(position) = self.find_bookmark(&reply) {
            return Ok(self.hand_over(&reply[..position], index));
        }

        let is_whole = reply.len() == usize::from(count);
        let oldest_stamp = reply.last().and_then(|record| self.stamp_of(record));
        let stamps_join = !overlaps && follows(self.archive, self.bookmark_stamp(), oldest_stamp);
        if is_whole && (stamps_join || self.bookmark.is_none()) {
            return Ok(self.hand_over(&reply, index));
        }
        self.state = State::Scanning {
            index: below,
            until: below + NEARBY,
        };
        Ok(Fetched::more())
    }

    /// `reply` has the newer records first, from `index` on. A damaged record is asked for once
    /// more before it is handed over, and those that are newer wait for it.
    fn hand_over(&mut self, reply: &[Vec<u8>], index: u16) -> Fetched {
        let mut fetched = Fetched::more();
        let mut below = index;
        let mut joint = Joint::Stamp;
        for (position, record) in reply.iter().enumerate().rev() {
            let decoded = records::decode(&self.setup, self.archive, record, self.scale);
            let fingerprint = self.fingerprint(record);
            if decoded.is_damaged() && !self.asked_again.contains(&fingerprint) {
                self.asked_again.push(fingerprint);
                below = index + position as u16 + 1;
                if self.bookmark.is_some() {
                    joint = Joint::Overlap;
                }
                break;
            }
            joint = match decoded.stamp() {
                Some(_) => Joint::Stamp,
                None => Joint::Overlap,
            };
            self.bookmark = Some(Bookmark {
                fingerprint,
                stamp: decoded.stamp().or(self.bookmark_stamp()),
                index: 0,
            });
            fetched.push_all(decoded.entries(self.archive, record), self.bookmark);
        }
        self.state = State::Advancing { below, joint };
        fetched.done = below == 0;
        fetched
    }

    async fn read(&self, port: &mut dyn Port, index: u16, count: u16) -> Result<Vec<Vec<u8>>> {
        records::read(port, &self.setup, self.archive, index, count).await
    }

    /// The bookmarked record's position in a reply. Of two that are alike the older is taken, so
    /// that what lies between them is not skipped.
    fn find_bookmark(&self, reply: &[Vec<u8>]) -> Option<usize> {
        let wanted = self.bookmark?.fingerprint;
        reply
            .iter()
            .rposition(|record| self.fingerprint(record) == wanted)
    }

    fn bookmark_stamp(&self) -> Option<DateTime> {
        self.bookmark?.stamp
    }

    fn fingerprint(&self, record: &[u8]) -> u64 {
        records::fingerprint_of(self.archive, record)
    }

    fn stamp_of(&self, record: &[u8]) -> Option<DateTime> {
        records::stamp_of(&self.setup, record)
    }
}

fn is_past_the_end(reply: &[Vec<u8>]) -> bool {
    reply.iter().all(|record| is_absent(record))
}
