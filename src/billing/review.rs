//! What a month's statement comes to, for those who only watch it.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::statement::{Month, Statement};
use super::verdict::Verdict;

/// It is stored, so its fields keep their names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Review {
    /// As 2026-01.
    pub month: String,
    /// Of the days that have ended. Null before the first has.
    pub verdict: Option<Verdict>,
    /// How many of its records are flagged `inconsistent`.
    pub inconsistent_records: usize,
    /// How many findings leave it in doubt.
    pub open_findings: usize,
    /// The first of those, or else the first that made a record `inconsistent`.
    pub finding: Option<String>,
}

impl Review {
    /// `statement` is of `month`, as far as the meter's records reach: `until`.
    pub fn of(
        statement: &Statement,
        month: &Month,
        until: Timestamp,
        inconsistent_records: usize,
    ) -> Self {
        let today = month.zone.to_datetime(until).date();
        let ended = statement.days.iter().filter(|day| day.date < today);
        let open = || statement.findings().filter(|finding| !finding.settled);
        let first = open().chain(statement.contradictions()).next();
        Self {
            month: statement.month.clone(),
            verdict: ended.map(|day| day.verdict).max(),
            inconsistent_records,
            open_findings: open().count(),
            finding: first.map(|finding| finding.dated_text()),
        }
    }

    /// As 202601.
    pub fn month_number(&self) -> u32 {
        let digits = self
            .month
            .chars()
            .filter_map(|character| character.to_digit(10));
        digits.fold(0, |number, digit| {
            number.saturating_mul(10).saturating_add(digit)
        })
    }

    pub fn of_no_records(month: &Month) -> Self {
        Self {
            month: month.name(),
            verdict: Some(Verdict::Incomplete),
            inconsistent_records: 0,
            open_findings: 0,
            finding: None,
        }
    }
}

/// A meter's two newest months. Its own newest record says which those are.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Verdicts {
    /// The last that has ended.
    pub last_month: Review,
    /// Null until it has a record.
    pub this_month: Option<Review>,
}

impl Verdicts {
    pub fn reviews(&self) -> impl Iterator<Item = &Review> {
        std::iter::once(&self.last_month).chain(&self.this_month)
    }

    pub fn inconsistent_records(&self) -> usize {
        self.reviews()
            .map(|review| review.inconsistent_records)
            .sum()
    }

    pub fn open_findings(&self) -> usize {
        self.reviews().map(|review| review.open_findings).sum()
    }
}
