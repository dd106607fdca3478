//! One stream of records in a meter, and the places in it from which a download can go on.

use async_trait::async_trait;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::{Archive, Entry};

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

/// A stream that the meter has, and that cannot be read for this reason.
pub struct Unreadable(pub MeterError);

#[async_trait]
impl Source for Unreadable {
    async fn fetch(&mut self, _port: &mut dyn Port) -> Result<Fetched> {
        Err(self.0.clone())
    }
}

/// The last record read from one stream. It is looked for again before going on, because the meter
/// may have overwritten or erased it meanwhile. Bookmarks are stored, so their form is fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    #[serde(rename = "print")]
    pub fingerprint: u64,
    pub stamp: Option<DateTime>,
    /// Its cell or number, on a meter that has such.
    pub index: u32,
}

/// A bookmark for each of an archive's streams.
pub type Position = Vec<Option<Bookmark>>;

/// Where a download begins.
#[derive(Clone, Debug, Default)]
pub struct Start {
    pub position: Position,
    /// Where a stream with no bookmark begins; a source may begin earlier.
    pub from: Option<DateTime>,
    /// Only the record at `from` is wanted.
    pub single: bool,
    pub obstacles: Obstacles,
}

/// What a stream does at a record that the meter has and does not give.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Obstacles {
    /// It fails, and a later download tries again.
    #[default]
    Stop,
    /// Downloads have failed for a while, so it reports the first one and goes past it.
    PassFirst,
    /// No later download will come.
    PassAll,
}

impl Obstacles {
    pub fn may_pass(self) -> bool {
        self != Self::Stop
    }

    /// What holds for the rest of a download, once one was passed.
    pub fn after_passing(self) -> Self {
        match self {
            Self::Stop | Self::PassFirst => Self::Stop,
            Self::PassAll => Self::PassAll,
        }
    }
}

impl Start {
    pub fn bookmark(&self, stream: usize) -> Option<Bookmark> {
        self.position.get(stream).copied().flatten()
    }

    /// Without its bookmarks, and yet no later than they are: what follows them is unread.
    pub fn anew(self) -> Self {
        let mut from = self.from;
        for bookmark in self.position.iter().flatten() {
            // `None` is the earliest, on both sides.
            from = from.min(bookmark.stamp);
        }
        Self {
            position: Vec::new(),
            from,
            ..self
        }
    }
}

/// An entry, with the bookmark from which to go on once it is saved.
pub struct MarkedEntry {
    pub entry: Entry,
    /// `None` leaves the stream's bookmark where it is.
    pub bookmark: Option<Bookmark>,
}

/// What one [`Source::fetch`] gave.
#[derive(Default)]
pub struct Fetched {
    entries: Vec<MarkedEntry>,
    /// Nothing more will come.
    pub done: bool,
    /// The last record that was handed over is no longer in the meter.
    pub has_lost_place: bool,
}

impl Fetched {
    /// No entries yet, and the source is to be asked again.
    pub fn more() -> Self {
        Self::default()
    }

    /// No entries yet, and the source has reached its end.
    pub fn end() -> Self {
        Self {
            done: true,
            ..Self::default()
        }
    }

    /// As [`Self::more`], from a source that begins again at its oldest record.
    pub fn place_lost() -> Self {
        Self {
            has_lost_place: true,
            ..Self::default()
        }
    }

    pub fn push(&mut self, entry: Entry, bookmark: Option<Bookmark>) {
        self.entries.push(MarkedEntry { entry, bookmark });
    }

    /// The entries of one record share its bookmark.
    pub fn push_all(&mut self, entries: Vec<Entry>, bookmark: Option<Bookmark>) {
        for entry in entries {
            self.push(entry, bookmark);
        }
    }

    /// Adds what came later, which also says whether the source has reached its end.
    pub fn append(&mut self, later: Self) {
        self.entries.extend(later.entries);
        self.done = later.done;
    }

    pub fn into_entries(self) -> impl Iterator<Item = MarkedEntry> {
        self.entries.into_iter()
    }
}

/// Whether `later` is the stamp that follows `earlier` with no record between them.
pub fn follows(archive: Archive, earlier: Option<DateTime>, later: Option<DateTime>) -> bool {
    let (Some(earlier), Some(later)) = (earlier, later) else {
        return false;
    };
    if archive == Archive::Events {
        return false;
    }
    let expected = archive.floor(earlier).saturating_add(archive.step());
    archive.floor(later) == expected
}
