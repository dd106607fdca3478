//! What reading an archive yields, before the store has given it a place in history.

use jiff::civil::DateTime;
use serde_json::Value;

use super::period::StampRule;
use super::record::Contents;
use super::{Archive, EventKind, Evidence, Period};

/// Archives yield these in the meter's own order.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    Page(Box<Page>),
    Journal(JournalEntry),
    /// A journal was overwritten or erased beyond the last entry read, so it may have had others
    /// between these two times.
    JournalGap {
        from: DateTime,
        to: DateTime,
    },
    /// A record that was asked for again and still could not be used.
    Damaged {
        archive: Archive,
        cause: String,
        raw: Vec<u8>,
    },
}

impl Entry {
    pub fn stamp(&self) -> Option<DateTime> {
        match self {
            Self::Page(page) => Some(page.stamp),
            Self::Journal(entry) => entry.time,
            Self::JournalGap { .. } | Self::Damaged { .. } => None,
        }
    }

    pub fn as_page(&self) -> Option<&Page> {
        match self {
            Self::Page(page) => Some(page),
            Self::Journal(_) | Self::JournalGap { .. } | Self::Damaged { .. } => None,
        }
    }
}

/// The record of one period, as a driver read it.
#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    pub archive: Archive,
    /// As the meter wrote it.
    pub stamp: DateTime,
    pub rule: StampRule,
    pub period: Period,
    pub fingerprints: Fingerprints,
    pub evidence: Evidence,
    pub contents: Contents,
    /// The meter has overwritten or erased the last record that was read before this one.
    pub follows_lost_place: bool,
}

impl Page {
    /// Adds the half that the meter keeps in another archive.
    pub fn add_totals(&mut self, half: Self) {
        self.contents.add_totals(&half.contents);
        self.fingerprints.totals = half.fingerprints.totals;
        self.evidence.totals = half.evidence.totals;
    }
}

/// Hashes of the bytes that a page came from. They tell a record that was read again from another
/// with the same stamp. Some meters keep consumption and totals in two archives, so each half has
/// its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fingerprints {
    pub consumption: Option<u64>,
    pub totals: Option<u64>,
    /// The record's own number, where the meter gives one. It tells apart two that are all alike.
    pub index: Option<u32>,
}

impl Fingerprints {
    pub fn of_consumption(fingerprint: u64) -> Self {
        Self {
            consumption: Some(fingerprint),
            ..Self::default()
        }
    }

    pub fn of_totals(fingerprint: u64) -> Self {
        Self {
            totals: Some(fingerprint),
            ..Self::default()
        }
    }
}

/// One entry of a meter's journal, as a driver read it.
#[derive(Clone, Debug, PartialEq)]
pub struct JournalEntry {
    /// A hash of the raw entry, from which its event's id is made.
    pub fingerprint: u64,
    pub time: Option<DateTime>,
    pub kind: EventKind,
    pub text: String,
    pub data: Value,
}
