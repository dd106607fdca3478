//! What goes to the store in one transaction, and what comes of it.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::cursors::Cursor;
use super::history::Range;
use crate::model::{Archive, Entry};

/// Entries of one archive, in the meter's order.
#[derive(Clone)]
pub struct Batch {
    pub meter: String,
    pub zone: TimeZone,
    pub serial: String,
    pub archive: Archive,
    pub entries: Vec<Entry>,
    /// As the last batch left it, with the driver's position after these entries.
    pub cursor: Cursor,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// Only this one saves its cursor. The others must not disturb it.
    Download,
    Import,
    /// What differs from a stored record in `range` revises it.
    Reread {
        range: Range,
        /// It was read by other options than those of the configuration.
        has_own_options: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub added: usize,
    pub revised: usize,
    pub known: usize,
    pub damaged: usize,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.added += more.added;
        self.revised += more.revised;
        self.known += more.known;
        self.damaged += more.damaged;
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            added,
            revised,
            known,
            damaged,
        } = self;
        write!(
            f,
            "{added} new, {revised} revised, {known} known, {damaged} damaged"
        )
    }
}

#[derive(Debug, Default)]
pub struct Ingested {
    pub cursor: Cursor,
    pub counts: Counts,
    /// The end of the last record.
    pub end: Option<Timestamp>,
}
