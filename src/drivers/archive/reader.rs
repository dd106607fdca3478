//! Reads an archive in small steps, oldest first, so that live polls can come between them and a download can resume
//! after any of them.

use std::collections::VecDeque;

use async_trait::async_trait;
use crc::{CRC_64_XZ, Crc};
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::drivers::Driver;
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::{Archive, Entry, Page};
use crate::wire::transcript::spaced_hex;

/// The last record read from one stream. It is looked for again before going on, because the meter may have
/// overwritten or erased it meanwhile. Marks are stored, so their form is fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    #[serde(rename = "print")]
    pub fingerprint: u64,
    pub stamp: Option<DateTime>,
    /// Its cell or number, on a meter that has such.
    pub index: u32,
}

/// A mark for each of an archive's streams.
pub type Position = Vec<Option<Bookmark>>;

#[derive(Clone, Debug, Default)]
pub struct Start {
    pub position: Position,
    /// Where a stream with no mark begins; a source may begin earlier.
    pub from: Option<DateTime>,
    /// Only the record at `from` is wanted.
    pub single: bool,
}

impl Start {
    pub fn mark(&self, stream: usize) -> Option<Bookmark> {
        self.position.get(stream).copied().flatten()
    }
}

#[derive(Default)]
pub struct Fetched {
    /// Each entry, with the mark from which to go on once it is saved.
    pub entries: Vec<(Entry, Option<Bookmark>)>,
    pub done: bool,
}

impl Fetched {
    pub fn nothing(done: bool) -> Result<Self> {
        Ok(Self {
            entries: Vec::new(),
            done,
        })
    }
}

/// One stream of records in a meter. It may repeat what it gave before; it never skips in silence.
#[async_trait]
pub trait Source: Send {
    /// Makes a request or two. After an error the source is of no more use.
    async fn fetch(&mut self, port: &mut dyn Port) -> Result<Fetched>;

    /// About how many records are left.
    fn remaining(&self) -> Option<u64> {
        None
    }
}

/// What a driver makes of one record's bytes.
pub enum Decoded {
    Entry(Entry),
    Blank,
    /// Why not, and the part of it that is sound.
    Damaged(String, Option<Entry>),
}

impl Decoded {
    pub fn page(page: Page) -> Self {
        Self::Entry(Entry::Page(Box::new(page)))
    }

    pub fn impossible_date(bytes: &[u8]) -> Self {
        Self::Damaged(
            format!("its date is impossible ({})", spaced_hex(bytes)),
            None,
        )
    }

    pub fn stamp(&self) -> Option<DateTime> {
        if let Self::Entry(entry) = self {
            entry.stamp()
        } else {
            None
        }
    }

    pub fn is_damaged(&self) -> bool {
        matches!(self, Self::Damaged(..))
    }

    pub fn entries(self, archive: Archive, raw: &[u8]) -> Vec<Entry> {
        match self {
            Self::Entry(entry) => vec![entry],
            Self::Blank => Vec::new(),
            Self::Damaged(cause, sound) => [Entry::Damaged {
                archive,
                cause,
                raw: raw.to_vec(),
            }]
            .into_iter()
            .chain(sound)
            .collect(),
        }
    }
}

/// A fingerprint of raw bytes. Fingerprints are stored, so the algorithm is fixed.
pub fn fingerprint(bytes: &[u8]) -> u64 {
    static CRC: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
    CRC.checksum(bytes)
}

/// Whether `later` is the stamp that follows `earlier` with no record between them.
pub fn follows(archive: Archive, earlier: Option<DateTime>, later: Option<DateTime>) -> bool {
    let Some((earlier, later)) = earlier.zip(later) else {
        return false;
    };
    archive != Archive::Events
        && archive.floor(earlier).saturating_add(archive.step()) == archive.floor(later)
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<(Entry, Option<Bookmark>)>,
    /// Nothing more will come.
    done: bool,
    /// The mark of the last entry taken.
    mark: Option<Bookmark>,
}

impl Queue {
    fn take(&mut self) -> Option<Entry> {
        let (entry, mark) = self.waiting.pop_front()?;
        self.mark = mark.or(self.mark);
        Some(entry)
    }

    /// The start of the first entry's period. A damaged entry has none, and so sorts first.
    fn head(&self) -> Option<Option<DateTime>> {
        self.waiting.front().map(|(entry, _)| {
            if let Entry::Page(page) = entry {
                Some(page.period.start)
            } else {
                None
            }
        })
    }
}

/// Reads all the streams of one archive. Two journals are read in turn; consumption and totals, which some meters
/// keep apart, are joined by date.
pub struct ArchiveReader {
    sources: Vec<Box<dyn Source>>,
    queues: Vec<Queue>,
    archive: Archive,
    current: usize,
    steps: u32,
}

/// Turning to the other stream can cost a search in the meter, so one stream runs this far ahead.
const RUN: usize = 32;
/// Far more than any archive needs. A meter that goes round in a circle must not keep the bus for ever.
const MOST_STEPS: u32 = 200_000;

impl ArchiveReader {
    /// `None` if the meter has no such archive.
    pub fn new(driver: &dyn Driver, archive: Archive, start: &Start) -> Option<Self> {
        let sources = driver.sources(archive, start);
        let queues = (0..sources.len())
            .map(|stream| Queue {
                mark: start.mark(stream),
                ..Queue::default()
            })
            .collect();
        (!sources.is_empty()).then_some(Self {
            sources,
            queues,
            archive,
            current: 0,
            steps: 0,
        })
    }

    /// Where to go on after everything that [`Self::step`] has returned.
    pub fn position(&self) -> Position {
        self.queues.iter().map(|queue| queue.mark).collect()
    }

    pub fn is_done(&self) -> bool {
        self.queues
            .iter()
            .all(|queue| queue.done && queue.waiting.is_empty())
    }

    pub fn remaining(&self) -> Option<u64> {
        let streams = self.sources.iter().zip(&self.queues);
        let left = streams
            .filter_map(|(source, queue)| Some(source.remaining()? + queue.waiting.len() as u64));
        if self.archive == Archive::Events {
            left.reduce(|a, b| a + b)
        } else {
            left.max()
        }
    }

    pub async fn step(&mut self, port: &mut dyn Port) -> Result<Vec<Entry>> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return Err(MeterError::Nonsense("its archive has no end".into()));
        }
        let current = &self.queues[self.current];
        if current.done || current.waiting.len() >= RUN {
            let open = self
                .queues
                .iter()
                .enumerate()
                .filter(|(_, queue)| !queue.done);
            self.current = open
                .min_by_key(|(_, queue)| queue.waiting.len())
                .map_or(0, |(index, _)| index);
        }
        let queue = &mut self.queues[self.current];
        if !queue.done {
            let fetched = self.sources[self.current].fetch(port).await?;
            queue.waiting.extend(fetched.entries);
            queue.done = fetched.done;
        }
        let next = || match &mut self.queues[..] {
            [consumption, totals] if self.archive != Archive::Events => {
                next_joined(consumption, totals)
            }
            queues => queues.iter_mut().find_map(Queue::take),
        };
        Ok(std::iter::from_fn(next).collect())
    }
}

pub fn join_by_date(consumption: Vec<Entry>, totals: Vec<Entry>) -> Vec<Entry> {
    let whole = |entries: Vec<Entry>| Queue {
        waiting: entries.into_iter().map(|entry| (entry, None)).collect(),
        done: true,
        mark: None,
    };
    let (mut consumption, mut totals) = (whole(consumption), whole(totals));
    std::iter::from_fn(|| next_joined(&mut consumption, &mut totals)).collect()
}

/// The next entry whose other half has come or never will.
fn next_joined(consumption: &mut Queue, totals: &mut Queue) -> Option<Entry> {
    match (consumption.head(), totals.head()) {
        (Some(Some(first)), Some(Some(second))) if first == second => {
            let mut entry = consumption.take()?;
            if let (Entry::Page(page), Some(Entry::Page(other))) = (&mut entry, totals.take()) {
                page.contents.add_totals(&other.contents);
                page.fingerprints.totals = other.fingerprints.totals;
            }
            Some(entry)
        }
        (Some(first), Some(second)) if second < first => totals.take(),
        (Some(_), second) if second.is_some() || totals.done => consumption.take(),
        (None, Some(_)) if consumption.done => totals.take(),
        _ => None,
    }
}
