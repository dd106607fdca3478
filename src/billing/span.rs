//! A stretch of time.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ToSpan};

use crate::model::Record;
use crate::model::period::{instant, shifted};

/// From `start`, up to but not at `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl Span {
    pub const ALWAYS: Self = Self {
        start: Timestamp::MIN,
        end: Timestamp::MAX,
    };

    pub fn of(record: &Record) -> Self {
        Self {
            start: record.start,
            end: record.end,
        }
    }

    /// It lies in the record whose totals were taken at `moment`, and in no other.
    pub fn last_second_before(moment: Timestamp) -> Self {
        Self {
            start: shifted(moment, SignedDuration::from_secs(-1)),
            end: moment,
        }
    }

    /// `last` is among them.
    pub fn of_days(first: Date, last: Date, zone: &TimeZone) -> Self {
        Self {
            start: instant(first.into(), zone),
            end: instant(last.saturating_add(1.day()).into(), zone),
        }
    }

    /// From the start of this one to the end of `later`.
    pub fn through(self, later: Self) -> Self {
        Self {
            start: self.start,
            end: later.end,
        }
    }

    pub fn length(self) -> SignedDuration {
        self.end.duration_since(self.start)
    }

    pub fn hours(self) -> f64 {
        self.length().as_secs_f64() / 3600.0
    }

    pub fn holds(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    /// Totals are taken at a moment, and those at either end belong to it.
    pub fn touches(self, moment: Timestamp) -> bool {
        (self.start..=self.end).contains(&moment)
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        let start = self.start.max(other.start);
        let end = self.end.min(other.end);
        (start < end).then_some(Self { start, end })
    }
}
