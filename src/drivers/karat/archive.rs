//! Walks an archive by seek and read-and-advance (section 2, method 1), which spares the battery.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::records::{Format, STREAMS, Stream};
use super::structure;
use crate::drivers::error::{MeterError, Result, ask, ask_data};
use crate::drivers::explain::Lines;
use crate::drivers::raw::{stamp, stamp_fields};
use crate::drivers::reader::{Decoded, Fetched, Mark, Source, Start, follows};
use crate::link::{LinkError, Port};
use crate::model::Archive;
use crate::wire::{Fit, Request};

pub const SEEK: u16 = 0x2060;
const READ_ONE: u8 = 0x42;
/// So many advances in a row may lose their replies before the meter counts as silent.
const MOST_LOSSES: u32 = 5;

pub fn sources(address: u8, format: &Format, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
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
        })
    };
    STREAMS.into_iter().filter(|stream| stream.archive == archive).enumerate().map(walk).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// Where the meter's cursor stands is not known.
    Lost,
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
    last: Option<Mark>,
    state: State,
    /// Records out of sequence. Each is believed when it comes again after a new seek.
    doubted: Vec<Mark>,
    losses: u32,
}

fn date_bytes(time: DateTime) -> [u8; 4] {
    let [year, month, day, hour, ..] = stamp_fields(time);
    [hour, day, month, year]
}

impl Walk {
    async fn read(&self, port: &mut dyn Port, advance: bool) -> Result<Vec<u8>> {
        let size = self.format.size();
        let request =
            structure(self.address, self.stream.register + u16::from(advance), size..=size.next_multiple_of(2));
        // After a lost reply the meter has moved on, so an advance is never simply asked again.
        ask_data(port, &if advance { request.once() } else { request }, 2).await
    }

    async fn seek(&mut self, port: &mut dyn Port) -> Result<Vec<u8>> {
        let time = self.last.and_then(|mark| mark.stamp).or(self.from).unwrap_or(DateTime::MIN);
        ask(port, &Request::write_many(self.address, SEEK, &date_bytes(time))).await?;
        self.walker.store(self.stream.register, Relaxed);
        self.read(port, false).await
    }

    /// Method 2: one search, one record.
    async fn read_one(&self, port: &mut dyn Port, kind: u8, time: DateTime) -> Result<Fetched> {
        let question = [&[READ_ONE, kind, 1][..], &date_bytes(time)].concat();
        let (header, length) = (question.clone(), question.len() + self.format.size());
        let shape = move |reply: &[u8]| Fit::after(&header, reply, || Fit::AnyOf(vec![length, length + 1]));
        let record =
            ask_data(port, &Request::new(self.address, question.clone(), length, shape), question.len()).await?;
        let entries = self.format.decode(self.stream, &record).0.entries(self.stream.archive, &record);
        Ok(Fetched { entries: entries.into_iter().map(|entry| (entry, None)).collect(), done: true })
    }

    /// A request that the network repeated moves the cursor twice, and only the sequence shows it.
    fn is_next(&self, mark: Mark) -> bool {
        self.last.is_none_or(|last| match self.stream.archive {
            Archive::Events => mark.index == last.index + 1,
            archive => follows(archive, last.stamp, mark.stamp),
        })
    }

    fn judge(&mut self, record: &[u8], just_sought: bool) -> Fetched {
        let (decoded, mark) = self.format.decode(self.stream, record);
        let blank = matches!(decoded, Decoded::Blank);
        if let Some(last) = self.last.filter(|_| self.state == State::CatchingUp) {
            if mark == last {
                self.state = State::Walking;
            } else if blank || (just_sought && mark.stamp > last.stamp) {
                // The last record is overwritten or erased, so whatever the meter has may be new.
                (self.last, self.from, self.state) = (None, None, State::Lost);
            }
            return Fetched::default();
        }
        if blank {
            return Fetched { entries: Vec::new(), done: true };
        }
        if (decoded.is_damaged() || !self.is_next(mark)) && !self.doubted.contains(&mark) {
            self.doubted.push(mark);
            self.state = State::Lost;
            return Fetched::default();
        }
        self.losses = 0;
        if mark.stamp.is_some() {
            (self.last, self.doubted) = (Some(mark), Vec::new());
        }
        let entries = decoded.entries(self.stream.archive, record);
        Fetched { entries: entries.into_iter().map(|entry| (entry, self.last)).collect(), done: self.single }
    }
}

#[async_trait]
impl Source for Walk {
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched> {
        if let (true, Some(kind), Some(time)) = (self.single, self.stream.kind, self.from) {
            return self.read_one(port, kind, time).await;
        }
        if self.state == State::Lost || self.walker.load(Relaxed) != self.stream.register {
            let record = self.seek(port).await?;
            self.state = if self.last.is_some() { State::CatchingUp } else { State::Walking };
            return Ok(self.judge(&record, true));
        }
        match self.read(port, true).await {
            Ok(record) => Ok(self.judge(&record, false)),
            Err(MeterError::Link(LinkError::NoReply(_))) if self.losses < MOST_LOSSES => {
                self.losses += 1;
                self.state = State::Lost;
                Fetched::nothing(false)
            }
            Err(error) => Err(error),
        }
    }
}

fn explain_record(format: &Format, stream: Option<&Stream>, record: &[u8]) -> Lines {
    let mut lines = Lines::default();
    if let Some(stream) = stream {
        let format = Format { wide_indexes: record.len() > 61, ..format.clone() };
        lines.add("archive", format!("{}{}", stream.archive, if stream.totals { " totals" } else { "" }));
        lines.decoded(format.decode(*stream, record).0);
    }
    lines
}

pub fn explain(format: &Format, register: u16, record: &[u8]) -> Lines {
    explain_record(format, STREAMS.iter().find(|stream| stream.register == register & 0xFFF0), record)
}

pub fn explain_seek(data: &[u8]) -> Lines {
    let fields: Vec<u8> = data.iter().rev().copied().collect();
    Lines::of("seek", stamp(&fields).map_or("an impossible date".into(), |time| time.to_string()))
}

pub fn explain_single(format: &Format, reply: &[u8]) -> Lines {
    let [READ_ONE, kind, _, _, _, _, _, record @ ..] = reply else { return Lines::default() };
    explain_record(format, STREAMS.iter().find(|stream| stream.kind == Some(*kind)), record)
}
