//! What reading an archive yields, before the store has given it a place in history.

use jiff::civil::DateTime;
use serde_json::Value;

use super::period::StampRule;
use super::record::Contents;
use super::{Archive, EventKind, Period};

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
    pub contents: Contents,
}

/// Hashes of the bytes that a page came from. They tell a record that was read again from another
/// with the same stamp. Some meters keep consumption and totals in two archives, so each half has
/// its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fingerprints {
    pub consumption: Option<u64>,
    pub totals: Option<u64>,
}

impl Fingerprints {
    pub fn of_consumption(fingerprint: u64) -> Self {
        Self {
            consumption: Some(fingerprint),
            totals: None,
        }
    }

    pub fn of_totals(fingerprint: u64) -> Self {
        Self {
            consumption: None,
            totals: Some(fingerprint),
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
