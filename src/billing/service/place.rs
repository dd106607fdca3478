//! What is known of the meters that were seen under one name.

use std::collections::BTreeSet;

use jiff::Timestamp;

use crate::billing::span::Span;

#[derive(Clone, Debug, Default)]
pub struct Place {
    pub name: String,
    /// Oldest first.
    pub sightings: Vec<Sighting>,
    pub extents: Vec<Extent>,
    pub breaks: Vec<Break>,
    /// In the order given.
    pub corrections: Vec<Correction>,
}

/// Another serial number has answered.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub time: Timestamp,
    pub old_serial: String,
    pub new_serial: String,
    /// The end of the last record that the old one had given by then.
    pub old_until: Option<Timestamp>,
}

/// The totals of a meter that does not say who it is have fallen or jumped, so it may be another.
#[derive(Clone, Debug)]
pub struct Break {
    pub serial: String,
    /// It ends when that was noticed.
    pub span: Span,
}

/// How far the records of one serial number reach. A meter's first day or month is dated from
/// before it began, so only the ends of records tell.
#[derive(Clone, Debug)]
pub struct Extent {
    pub serial: String,
    pub first_end: Timestamp,
    pub last_end: Timestamp,
    /// The other names that have some of these very records.
    pub also_under: Vec<String>,
}

/// What an operator has said of one serial number.
#[derive(Clone, Debug, PartialEq)]
pub struct Correction {
    pub serial: String,
    /// `None` if it never served here.
    pub span: Option<Span>,
    /// When it was said.
    pub given: Timestamp,
}

impl Correction {
    pub(super) fn is_never_of(&self, serial: &str) -> bool {
        self.serial == serial && self.span.is_none()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ServicePeriod {
    pub serial: String,
    pub span: Span,
}

/// A time of which the records do not show whose it is.
#[derive(Clone, Debug, PartialEq)]
pub struct OpenCase {
    /// A correction for this one settles it.
    pub serial: String,
    pub span: Span,
    pub detail: String,
}

impl Place {
    pub fn extent_of(&self, serial: &str) -> Option<&Extent> {
        self.extents.iter().find(|extent| extent.serial == serial)
    }

    /// All that have answered here, or have records here.
    pub fn serials(&self) -> BTreeSet<&str> {
        let mut serials: BTreeSet<&str> =
            self.extents.iter().map(|extent| &*extent.serial).collect();
        for sighting in &self.sightings {
            serials.extend([&*sighting.old_serial, &*sighting.new_serial]);
        }
        serials
    }

    pub(super) fn last_correction_of(&self, serial: &str) -> Option<&Correction> {
        self.corrections
            .iter()
            .rfind(|correction| correction.serial == serial)
    }
}
