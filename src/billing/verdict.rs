//! What a statement claims, and what its checks have found.

use std::collections::BTreeSet;
use std::fmt;

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::Point;
use crate::model::names::named;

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
}

impl Finding {
    pub fn settled(check: Check, detail: impl Into<String>) -> Self {
        Self {
            check,
            date: None,
            points: Vec::new(),
            settled: true,
            detail: detail.into(),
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

/// What the checks have seen so far.
#[derive(Default)]
pub struct Audit {
    findings: Vec<Finding>,
    /// Each of these has held at least once.
    held: BTreeSet<Check>,
}

impl Audit {
    pub fn note_held(&mut self, check: Check) {
        self.held.insert(check);
    }

    /// What one check finds of several points on one day is one finding.
    pub fn note(&mut self, finding: Finding) {
        let is_alike = |known: &&mut Finding| {
            known.check == finding.check
                && known.date == finding.date
                && known.settled == finding.settled
                && !known.points.is_empty()
                && !finding.points.is_empty()
        };
        let Some(known) = self.findings.iter_mut().find(is_alike) else {
            self.findings.push(finding);
            return;
        };
        for point in finding.points {
            if !known.points.contains(&point) {
                known.points.push(point);
            }
        }
    }

    pub fn findings_on(&self, date: Date) -> impl Iterator<Item = &Finding> {
        self.findings
            .iter()
            .filter(move |finding| finding.date == Some(date))
    }

    pub fn reports(&self) -> Vec<CheckReport> {
        Check::ALL.iter().map(|check| self.report(*check)).collect()
    }

    fn report(&self, check: Check) -> CheckReport {
        let mut findings = self.findings.clone();
        findings.retain(|finding| finding.check == check);
        findings.sort_by_key(|finding| finding.date);
        // A replacement that is settled contradicts nothing.
        let contradicts = |finding: &Finding| check != Check::Service || !finding.settled;
        let result = if findings.iter().any(contradicts) {
            CheckResult::Contradicted
        } else if self.held.contains(&check) {
            CheckResult::Confirmed
        } else {
            CheckResult::Unknown
        };
        CheckReport {
            check,
            result,
            findings,
        }
    }
}
