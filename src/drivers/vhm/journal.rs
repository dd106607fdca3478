//! Walks a journal from old to new. Indexes count back from the newest record, so all of them shift when the meter
//! writes one (section 3.2): a place is therefore known by the record that stands there, never by its index alone.

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::records::Scale;
use super::{Setup, live, records};
use crate::drivers::archive::reader::{Bookmark, Fetched, Source, Start, follows};
use crate::drivers::decode::wall_clock::from_seconds;
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::link::Port;
use crate::model::{Archive, Period};

const AT_ONCE: u16 = 6;
/// Beyond the deepest journal.
const BEYOND: u16 = 2048;
/// How far from where it should be the last record is looked for.
const NEARBY: u16 = 8 * AT_ONCE;

#[derive(Clone, Copy)]
enum State {
    CheckScale,
    Newest,
    /// Bisecting for the oldest record stamped `since` or later: `found` is one such, and `beyond` is not.
    Search {
        since: DateTime,
        found: u16,
        beyond: u16,
        newest: u64,
    },
    /// Looking for the last record given, from this index towards older ones.
    Find {
        index: u16,
        until: u16,
    },
    /// The records below this index are still to be given.
    Forward(u16),
}

pub struct Journal {
    setup: Setup,
    archive: Archive,
    from: Option<DateTime>,
    last: Option<Bookmark>,
    state: State,
    scale: Option<Scale>,
    /// The next reply must begin with the last record given.
    overlap: bool,
    /// The damaged records that were asked for again.
    asked_again: Vec<u64>,
    searched_for: Option<u64>,
}

fn is_past_the_end(records: &[Vec<u8>]) -> bool {
    records.iter().all(|record| records::is_absent(record))
}

impl Journal {
    pub fn new(setup: Setup, archive: Archive, start: &Start) -> Self {
        let last = start.mark(0);
        Self {
            scale: Some(records::scales(&setup)[0]),
            setup,
            archive,
            from: start.from.filter(|_| last.is_none()),
            last,
            state: if archive == Archive::Events {
                State::Newest
            } else {
                State::CheckScale
            },
            overlap: false,
            asked_again: Vec::new(),
            searched_for: None,
        }
    }

    /// Newer first. A journal's end may show as blank records, as fewer records or as exception 03.
    async fn read(
        &self,
        port: &mut dyn Port,
        archive: Archive,
        index: u16,
        mut count: u16,
    ) -> Result<Vec<Vec<u8>>> {
        while count > 0 {
            let reply = self.setup.dialect.read_journal(
                port,
                records::kind_of(archive),
                index,
                count as u8,
                records::sizes_of(archive),
            );
            match reply.await {
                Ok((found, data)) => return Ok(records::split(archive, found, &data)),
                Err(MeterError::Refused { code: 0x03, .. }) => count -= 1,
                Err(error) => return Err(error),
            }
        }
        Ok(Vec::new())
    }

    fn fingerprint(&self, record: &[u8]) -> u64 {
        records::print_of(self.archive, record)
    }

    /// Of two that are alike the older is taken, so that what lies between them is not skipped.
    fn place_of_last(&self, records: &[Vec<u8>]) -> Option<u16> {
        records
            .iter()
            .rposition(|record| {
                self.last
                    .is_some_and(|last| last.fingerprint == self.fingerprint(record))
            })
            .map(|at| at as u16)
    }

    /// Holds the newest hourly record against the energy at the start of the hour, which is the same count.
    async fn check_scale(&mut self, port: &mut dyn Port) -> Result<()> {
        /// The hour may turn between the two reads. The scales are at least 16 % apart.
        const TOLERANCE: f64 = 0.03;
        let Setup {
            dialect,
            energy,
            rule,
            ..
        } = &self.setup;
        let snapshot = dialect.read(port, live::HOUR_START, 4).await.optional()?;
        if let (Some(snapshot), [record]) =
            (snapshot, &self.read(port, Archive::Hourly, 0, 1).await?[..])
        {
            let counted =
                f64::from(dialect.long(&snapshot, 4)) / live::ENERGY_STEPS * energy.joules();
            let agrees = |Scale(steps, unit): &Scale| {
                let step = unit.joules() / steps;
                (f64::from(dialect.long(record, 4)) * step - counted).abs()
                    <= step + TOLERANCE * counted
            };
            let end = |stamp| Period::of(Archive::Hourly, stamp, *rule, 1).end;
            let is_same_hour = records::stamp_of(&self.setup, record).map(end)
                == Some(Archive::Hourly.floor(from_seconds(dialect.long(&snapshot, 0))));
            self.scale = records::scales(&self.setup)
                .into_iter()
                .find(agrees)
                .or(self.scale.filter(|_| !is_same_hour));
        }
        Ok(())
    }

    async fn look_at_newest(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        // Most rounds find one new record, so two are enough to reach the last one given.
        let newest = self
            .read(
                port,
                self.archive,
                0,
                if self.archive == Archive::Events {
                    AT_ONCE
                } else {
                    2
                },
            )
            .await?;
        if is_past_the_end(&newest) {
            return Fetched::nothing(true);
        }
        if let Some(place) = self.place_of_last(&newest) {
            return Ok(self.give(&newest[..usize::from(place)], 0));
        }
        let since = self
            .last
            .map_or(self.from, |last| last.stamp)
            .unwrap_or(DateTime::MIN);
        self.state = State::Search {
            since,
            found: 0,
            beyond: BEYOND,
            newest: self.fingerprint(&newest[0]),
        };
        Fetched::nothing(false)
    }

    async fn bisect(
        &mut self,
        port: &mut dyn Port,
        since: DateTime,
        mut found: u16,
        mut beyond: u16,
        newest: u64,
    ) -> Result<Fetched> {
        if found + 1 < beyond {
            let middle = found.midpoint(beyond);
            let mut record = self.read(port, self.archive, middle, 1).await?;
            if record
                .first()
                .is_some_and(|record| records::is_absent(record))
            {
                // One blank record may be an erased one, with older ones behind it.
                record = self.read(port, self.archive, middle + 1, 1).await?;
            }
            // A damaged record counts as recent: that can only make the download begin earlier.
            let recent = !is_past_the_end(&record)
                && records::stamp_of(&self.setup, &record[0]).is_none_or(|stamp| stamp >= since);
            *(if recent { &mut found } else { &mut beyond }) = middle;
            self.state = State::Search {
                since,
                found,
                beyond,
                newest,
            };
        } else if self.last.is_some() {
            // Records can share a stamp, and a clock that was set back breaks the order.
            self.searched_for = self.last.map(|last| last.fingerprint);
            self.state = State::Find {
                index: found.saturating_sub(NEARBY / 2),
                until: found + NEARBY / 2,
            };
        } else {
            let oldest = self.read(port, self.archive, found, 1).await?;
            let unshifted = self
                .read(port, self.archive, 0, 1)
                .await?
                .first()
                .is_some_and(|record| self.fingerprint(record) == newest);
            if unshifted && !oldest.is_empty() {
                return Ok(self.give(&oldest, found));
            }
            self.state = State::Newest;
        }
        Fetched::nothing(false)
    }

    async fn find(&mut self, port: &mut dyn Port, index: u16, until: u16) -> Result<Fetched> {
        let records = self.read(port, self.archive, index, AT_ONCE).await?;
        self.state = match self.place_of_last(&records) {
            Some(0) if index == 0 => return Fetched::nothing(true),
            Some(place) => {
                self.overlap = true;
                State::Forward(index + place)
            }
            None if records.len() == usize::from(AT_ONCE)
                && !is_past_the_end(&records)
                && index < until =>
            {
                State::Find {
                    index: index + AT_ONCE,
                    until,
                }
            }
            None => {
                // Once the search by date has failed too, the record is gone, and whatever the meter has may be new.
                if self.searched_for == self.last.map(|last| last.fingerprint) {
                    (self.last, self.from) = (None, None);
                }
                State::Newest
            }
        };
        Fetched::nothing(false)
    }

    async fn forward(&mut self, port: &mut dyn Port, below: u16) -> Result<Fetched> {
        // Stamps show a skipped record only where they come at fixed steps.
        let overlap = std::mem::take(&mut self.overlap) || self.archive == Archive::Events;
        let end = below + u16::from(overlap);
        let first = end.saturating_sub(AT_ONCE);
        let records = self.read(port, self.archive, first, end - first).await?;
        let oldest = records
            .last()
            .and_then(|record| records::stamp_of(&self.setup, record));
        let fresh = match self.place_of_last(&records) {
            Some(place) => place.into(),
            None if self.last.is_none() && records.len() == usize::from(end - first) => {
                records.len()
            }
            None if !overlap
                && records.len() == usize::from(end - first)
                && follows(self.archive, self.last.and_then(|last| last.stamp), oldest) =>
            {
                records.len()
            }
            None => {
                self.state = State::Find {
                    index: below,
                    until: below + NEARBY,
                };
                return Fetched::nothing(false);
            }
        };
        Ok(self.give(&records[..fresh], first))
    }

    /// Hands over records that come newer first, the first of them from `index`.
    fn give(&mut self, records: &[Vec<u8>], index: u16) -> Fetched {
        let mut entries = Vec::new();
        let mut below = index;
        for (offset, record) in records.iter().enumerate().rev() {
            let decoded = records::decode(&self.setup, self.archive, record, self.scale);
            let fingerprint = self.fingerprint(record);
            if decoded.is_damaged() && !self.asked_again.contains(&fingerprint) {
                self.asked_again.push(fingerprint);
                (below, self.overlap) = (index + offset as u16 + 1, self.last.is_some());
                break;
            }
            self.last = Some(Bookmark {
                fingerprint,
                stamp: decoded.stamp().or(self.last.and_then(|last| last.stamp)),
                index: 0,
            });
            self.overlap = decoded.stamp().is_none();
            entries.extend(
                decoded
                    .entries(self.archive, record)
                    .into_iter()
                    .map(|entry| (entry, self.last)),
            );
        }
        self.state = State::Forward(below);
        Fetched {
            entries,
            done: below == 0,
        }
    }
}

#[async_trait]
impl Source for Journal {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        match self.state {
            State::CheckScale => {
                self.check_scale(port).await?;
                self.state = State::Newest;
                Fetched::nothing(false)
            }
            State::Newest => self.look_at_newest(port).await,
            State::Search {
                since,
                found,
                beyond,
                newest,
            } => self.bisect(port, since, found, beyond, newest).await,
            State::Find { index, until } => self.find(port, index, until).await,
            State::Forward(below) => self.forward(port, below).await,
        }
    }

    fn remaining(&self) -> Option<u64> {
        if let State::Forward(below) = self.state {
            Some(below.into())
        } else {
            None
        }
    }
}
