//! What a statement claims, and what its checks have found.

use std::fmt;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::Serialize;

use super::span::Span;
use crate::model::names::named;
use crate::model::{Archive, Point, Record};

named! {
    /// Where a day's consumption comes from.
    pub enum Basis {
        /// The meter's daily record.
        Daily = "daily",
        /// All of the day's hourly records.
        Hourly = "hourly",
        /// The totals on either side of a gap, or what the month has beyond the other days. It
        /// covers the days from `covers_from`.
        Totals = "totals",
        /// It is part of a later row's figure.
        Covered = "covered",
        /// Only the hours that there are records of.
        Incomplete = "incomplete",
    }
}

named! {
    /// How far figures can be trusted, from the best to the worst.
    pub enum Verdict {
        /// All the time is covered, and an independent source agrees.
        Verified = "verified",
        /// All the time is covered, and nothing could be held against it.
        Unchecked = "unchecked",
        /// A dispute is open, or a figure rests on an unverified record alone.
        Doubtful = "doubtful",
        /// Some time is not covered.
        Incomplete = "incomplete",
    }
}

impl Verdict {
    /// In the Modbus map, where 0 stands for none.
    pub fn code(self) -> u16 {
        match self {
            Self::Verified => 1,
            Self::Unchecked => 2,
            Self::Doubtful => 3,
            Self::Incomplete => 4,
        }
    }

    pub fn is_complete(self) -> bool {
        self <= Self::Unchecked
    }
}

named! {
    pub enum Check {
        /// The records are those of the meter that served here.
        Service = "service",
        /// A record's own timers fill its period, and no period has two records.
        Period = "period",
        /// Hours add up to their day, and days to their month.
        Sums = "sums",
        /// Consumption equals the growth of the totals.
        Totals = "totals",
        /// Heat is near mass times the difference of enthalpy.
        Energy = "energy",
    }
}

named! {
    pub enum CheckResult {
        Confirmed = "confirmed",
        Contradicted = "contradicted",
        /// The meter's records lack what it needs.
        Unknown = "unknown",
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct CheckReport {
    pub check: Check,
    pub result: CheckResult,
    pub findings: Vec<Finding>,
    /// At least once, whatever else it found.
    #[serde(skip)]
    pub has_held: bool,
}

/// The records of one archive that reach into a span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub archive: Archive,
    pub span: Span,
}

impl Stretch {
    pub fn takes_in(self, record: &Record) -> bool {
        record.archive == self.archive && self.span.overlap(Span::of(record)).is_some()
    }
}

/// Something that a check has to say.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Finding {
    #[serde(skip)]
    pub check: Check,
    /// Null for one about the whole month.
    #[schemars(with = "Option<String>")]
    pub date: Option<Date>,
    /// Empty if it is about all of them. The figures in `detail` are those of the first.
    pub points: Vec<&'static str>,
    /// False if it leaves the statement in doubt.
    pub settled: bool,
    pub detail: String,
    /// The records that it makes `inconsistent`.
    #[serde(skip)]
    pub suspects: Vec<Stretch>,
}

impl Finding {
    pub fn settled(check: Check, detail: impl Into<String>) -> Self {
        Self {
            check,
            date: None,
            points: Vec::new(),
            settled: true,
            detail: detail.into(),
            suspects: Vec::new(),
        }
    }

    pub fn open(check: Check, detail: impl Into<String>) -> Self {
        Self {
            settled: false,
            ..Self::settled(check, detail)
        }
    }

    pub fn on(mut self, date: Date) -> Self {
        self.date = Some(date);
        self
    }

    pub fn about(mut self, point: Point) -> Self {
        self.points.push(point.name());
        self
    }

    pub fn against(mut self, records: Stretch) -> Self {
        self.suspects.push(records);
        self
    }

    pub fn suspects(&self, record: &Record) -> bool {
        self.suspects.iter().any(|stretch| stretch.takes_in(record))
    }

    pub fn dated_text(&self) -> String {
        match self.date {
            Some(date) => format!("{date}: {self}"),
            None => self.to_string(),
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.points[..] {
            [] => f.write_str(&self.detail),
            [point] => write!(f, "{point}: {}", self.detail),
            [point, ref others @ ..] => {
                write!(f, "{point} and {} more: {}", others.len(), self.detail)
            }
        }
    }
}
