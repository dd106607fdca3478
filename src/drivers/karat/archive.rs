//! Walks an archive by seek and read-and-advance (section 2, method 1), which spares the battery.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::records::{Format, STREAMS, Stream};
use super::{CLOCK, clock_in, structure};
use crate::drivers::archive::reader::{Bookmark, Decoded, Fetched, Source, Start, follows};
use crate::drivers::decode::raw::{stamp, stamp_fields};
use crate::drivers::error::{MeterError, Refusal, Result, ask, ask_data};
use crate::drivers::explain::Details;
use crate::link::{LinkError, Port};
use crate::model::{Archive, Entry};
use crate::wire::{Fit, Request};

pub const SEEK: u16 = 0x2060;
const READ_ONE: u8 = 0x42;
/// So many advances in a row may lose their replies before the meter counts as silent.
const MOST_LOSSES: u32 = 5;
/// What a repeated request could explain is believed only after so many new seeks have shown the same.
const DOUBTS: usize = 2;
/// Added to an archive's register, these move the cursor before the read.
const STAY: u16 = 0;
const LATER: u16 = 1;
const EARLIER: u16 = 2;

pub fn sources(
    address: u8,
    format: &Format,
    archive: Archive,
    start: &Start,
) -> Vec<Box<dyn Source>> {
    let walker = Arc::new(AtomicU16::new(0));
    let walk = |(index, stream): (usize, Stream)| -> Box<dyn Source> {
        let last = start.mark(index);
        Box::new(Walk {
            address,
            format: format.clone(),
            stream,
            walker: walker.clone(),
            from: start.from.filter(|_| last.is_none()),
            single: start.single,
            last,
            state: State::Lost,
            doubted: Vec::new(),
            losses: 0,
            seen: None,
            clock: None,
            running: Vec::new(),
        })
    };
    STREAMS
        .into_iter()
        .filter(|stream| stream.archive == archive)
        .enumerate()
        .map(walk)
        .collect()
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Where the meter's cursor stands is not known.
    Lost,
    /// Going back to the oldest record. Once the clock has been set back, the earliest date need not be its.
    Rewinding,
    /// The cursor is before the last record given, within its hour or on an earlier pass of the clock.
    CatchingUp,
    Walking,
}

struct Walk {
    address: u8,
    format: Format,
    stream: Stream,
    /// The register of the stream that last moved the cursor, which all archives may share.
    walker: Arc<AtomicU16>,
    from: Option<DateTime>,
    single: bool,
    /// The last record given that has a date to seek by.
    last: Option<Bookmark>,
    state: State,
    /// A mark for each doubt since the last record given.
    doubted: Vec<Bookmark>,
    losses: u32,
    /// The record in the reply before, since the last seek.
    seen: Option<Bookmark>,
    /// The meter's clock as the reading of totals began.
    clock: Option<DateTime>,
    /// Totals of a period that has not ended. They are given only if another record follows them.
    running: Vec<(Entry, Option<Bookmark>)>,
}

fn date_bytes(time: DateTime) -> [u8; 4] {
    let [year, month, day, hour, ..] = stamp_fields(time);
    [hour, day, month, year]
}

impl Walk {
    async fn read(&self, port: &mut dyn Port, step: u16) -> Result<Vec<u8>> {
        let size = self.format.size();
        let request = structure(
            self.address,
            self.stream.register + step,
            size..=size.next_multiple_of(2),
        );
        // After a lost reply the meter has moved on, so a step is never simply asked again.
        ask_data(
            port,
            &if step == STAY {
                request
            } else {
                request.once()
            },
            2,
        )
        .await
    }

    async fn seek(&mut self, port: &mut dyn Port) -> Result<Vec<u8>> {
        let time = self
            .last
            .and_then(|mark| mark.stamp)
            .or(self.from)
            .unwrap_or(DateTime::MIN);
        ask(
            port,
            &Request::write_many(self.address, SEEK, &date_bytes(time)),
        )
        .await?;
        self.walker.store(self.stream.register, Relaxed);
        self.read(port, STAY).await
    }

    /// Method 2: one search, one record.
    async fn read_one(&self, port: &mut dyn Port, kind: u8, time: DateTime) -> Result<Fetched> {
        let question = [&[READ_ONE, kind, 1][..], &date_bytes(time)].concat();
        let (header, length) = (question.clone(), question.len() + self.format.size());
        let shape =
            move |reply: &[u8]| Fit::after(&header, reply, || Fit::AnyOf(vec![length, length + 1]));
        let record = ask_data(
            port,
            &Request::new(self.address, question.clone(), length, shape),
            question.len(),
        )
        .await?;
        let entries = self
            .format
            .decode(self.stream, &record)
            .0
            .entries(self.stream.archive, &record);
        let ended = entries.into_iter().filter(|entry| !self.is_running(entry));
        Ok(Fetched {
            entries: ended.map(|entry| (entry, None)).collect(),
            done: true,
        })
    }

    /// Section 6 says that the last values of an integral archive are renewed every hour.
    fn is_running(&self, entry: &Entry) -> bool {
        matches!(entry, Entry::Page(page) if self.clock.is_some_and(|clock| page.period.end > clock))
    }

    /// A request that the network repeated moves the cursor twice, and only the sequence shows it. The index tells
    /// where the clock was set, and the date where the index wraps.
    fn is_next(&self, mark: Bookmark) -> bool {
        self.last
            .is_none_or(|last| match mark.index.wrapping_sub(last.index) {
                1 => true,
                2 => false,
                _ => follows(self.stream.archive, last.stamp, mark.stamp),
            })
    }

    fn is_believed(&self, mark: Bookmark) -> bool {
        self.doubted
            .iter()
            .filter(|doubted| **doubted == mark)
            .count()
            >= DOUBTS
    }

    fn doubt(&mut self, mark: Bookmark) {
        self.doubted.push(mark);
        self.state = State::Lost;
    }

    fn catch_up(&mut self, last: Bookmark, mark: Bookmark, at_end: bool, just_sought: bool) {
        // A seek knows no minutes.
        let hour = |mark: Bookmark| mark.stamp.map(|stamp| Archive::Hourly.floor(stamp));
        if mark == last {
            self.state = State::Walking;
        } else if at_end && !just_sought && !self.is_believed(last) {
            self.doubt(last);
        } else if at_end || (just_sought && hour(mark) > hour(last)) {
            // The last record is overwritten or erased, so whatever the meter has may be new.
            (self.last, self.from, self.state) = (None, None, State::Lost);
            (self.doubted, self.running) = (Vec::new(), Vec::new());
        }
    }

    fn judge(&mut self, record: &[u8]) -> Fetched {
        let (decoded, mark) = self.format.decode(self.stream, record);
        let before = self.seen.replace(mark);
        // A cursor that does not move would be followed for ever.
        let at_end = matches!(decoded, Decoded::Blank) || before == Some(mark);
        match (self.state, self.last, before) {
            (State::CatchingUp, Some(last), _) => {
                self.catch_up(last, mark, at_end, before.is_none())
            }
            (State::Rewinding, _, Some(oldest)) if at_end => self.doubt(oldest),
            _ if at_end => {
                return Fetched {
                    entries: Vec::new(),
                    done: true,
                };
            }
            _ if self.is_believed(mark) => return self.give(decoded, mark, record),
            (State::Rewinding, ..) => {}
            _ if decoded.is_damaged() || !self.is_next(mark) => self.doubt(mark),
            _ => return self.give(decoded, mark, record),
        }
        Fetched::default()
    }

    fn give(&mut self, decoded: Decoded, mark: Bookmark, record: &[u8]) -> Fetched {
        self.state = State::Walking;
        if mark.stamp.is_some() {
            (self.last, self.doubted) = (Some(mark), Vec::new());
        }
        let mut entries = std::mem::take(&mut self.running);
        for entry in decoded.entries(self.stream.archive, record) {
            if self.is_running(&entry) {
                &mut self.running
            } else {
                &mut entries
            }
            .push((entry, self.last));
        }
        Fetched {
            entries,
            done: self.single,
        }
    }
}

#[async_trait]
impl Source for Walk {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        if self.stream.totals && self.clock.is_none() {
            let data = ask_data(port, &structure(self.address, CLOCK, 8..=8), 2)
                .await
                .optional()?;
            self.clock = Some(
                data.and_then(|data| clock_in(&data))
                    .unwrap_or(DateTime::MIN),
            );
        }
        if let (true, Some(kind), Some(time)) = (self.single, self.stream.kind, self.from) {
            return self.read_one(port, kind, time).await;
        }
        if self.state == State::Lost || self.walker.load(Relaxed) != self.stream.register {
            let record = self.seek(port).await?;
            self.seen = None;
            self.state = match (self.last, self.from) {
                (Some(_), _) => State::CatchingUp,
                (None, Some(_)) => State::Walking,
                (None, None) => State::Rewinding,
            };
            return Ok(self.judge(&record));
        }
        match self
            .read(
                port,
                if self.state == State::Rewinding {
                    EARLIER
                } else {
                    LATER
                },
            )
            .await
        {
            Ok(record) => {
                self.losses = 0;
                Ok(self.judge(&record))
            }
            Err(MeterError::Link(LinkError::NoReply(_))) if self.losses < MOST_LOSSES => {
                self.losses += 1;
                // On the way to a record, one that is passed unseen does no harm.
                if self.state == State::Walking {
                    self.state = State::Lost;
                }
                Fetched::nothing(false)
            }
            // A meter that cannot step back is read from its earliest date.
            Err(MeterError::Refused { code: 1..=3, .. }) if self.state == State::Rewinding => {
                (self.from, self.state) = (Some(DateTime::MIN), State::Lost);
                Fetched::nothing(false)
            }
            Err(error) => Err(error),
        }
    }
}

fn explain_record(format: &Format, stream: Option<&Stream>, record: &[u8]) -> Details {
    let mut lines = Details::default();
    if let Some(stream) = stream {
        let format = Format {
            wide_indexes: record.len() > 61,
            ..format.clone()
        };
        lines.add(
            "archive",
            format!(
                "{}{}",
                stream.archive,
                if stream.totals { " totals" } else { "" }
            ),
        );
        lines.decoded(format.decode(*stream, record).0);
    }
    lines
}

pub fn explain(format: &Format, register: u16, record: &[u8]) -> Details {
    explain_record(
        format,
        STREAMS
            .iter()
            .find(|stream| stream.register == register & 0xFFF0),
        record,
    )
}

pub fn explain_seek(data: &[u8]) -> Details {
    let fields: Vec<u8> = data.iter().rev().copied().collect();
    Details::of(
        "seek",
        stamp(&fields).map_or("an impossible date".into(), |time| time.to_string()),
    )
}

pub fn explain_single(format: &Format, reply: &[u8]) -> Details {
    let [READ_ONE, kind, _, _, _, _, _, record @ ..] = reply else {
        return Details::default();
    };
    explain_record(
        format,
        STREAMS.iter().find(|stream| stream.kind == Some(*kind)),
        record,
    )
}
