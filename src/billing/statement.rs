//! The monthly statement: a row for each day, and a verdict on them all.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::Serialize;

use super::cell::CalendarDay;
use super::day::{Day, sum_by_point};
use super::journal::JournalAlarms;
use super::served::Served;
use super::service::Service;
use super::sheet::Sheet;
use super::span::Span;
use super::totals::MeterTotals;
use super::verdict::{Check, CheckReport, Finding, Verdict};
use crate::model::{Event, Record, Units, Values};

/// A calendar month at a meter's place.
#[derive(Clone, Debug)]
pub struct Month {
    pub first_day: Date,
    pub zone: TimeZone,
}

impl Month {
    pub fn span(&self) -> Span {
        Span::of_days(self.first_day, self.first_day.last_of_month(), &self.zone)
    }

    /// As 2026-01.
    pub fn name(&self) -> String {
        self.first_day.strftime("%Y-%m").to_string()
    }

    fn days_begun(&self, now: Timestamp) -> Vec<CalendarDay> {
        let dates = self.first_day.series(1.day());
        let days = dates
            .take_while(|date| *date <= self.first_day.last_of_month())
            .map(|date| CalendarDay {
                date,
                span: Span::of_days(date, date, &self.zone),
            });
        days.take_while(|day| day.span.start < now).collect()
    }
}

/// What is stored under one name, in a month and next to it.
pub struct History {
    /// Hourly, daily and monthly ones, whoever's they are.
    pub records: Vec<Record>,
    /// The entries of the meters' journals, from the last one before the month on.
    pub journal: Vec<Event>,
    pub service: Service,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct Statement {
    pub meter: String,
    /// As 2026-01.
    pub month: String,
    pub units: Units,
    pub days: Vec<Day>,
    /// The sum of the days.
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    pub consumption: Values,
    /// True if the verdict is `verified` or `unchecked`.
    pub complete: bool,
    /// The first and the last totals known within the month.
    pub at_start: Option<MeterTotals>,
    pub at_end: Option<MeterTotals>,
    /// The totals on both sides of each replacement or reset between those two.
    pub between: Vec<MeterTotals>,
    /// The worst of `verdicts`.
    pub verdict: Verdict,
    /// For each energy, volume and mass.
    pub verdicts: BTreeMap<&'static str, Verdict>,
    pub checks: Vec<CheckReport>,
}

impl Statement {
    pub fn new(
        meter: &str,
        month: &Month,
        units: Units,
        now: Timestamp,
        history: &History,
    ) -> Self {
        Self::checked_by(Check::ALL, meter, month, units, now, history)
    }

    /// With some checks left out, a test shows that each of them is needed.
    pub fn checked_by(
        checks: &[Check],
        meter: &str,
        month: &Month,
        units: Units,
        now: Timestamp,
        history: &History,
    ) -> Self {
        let mut meters = Vec::new();
        for period in &history.service.periods {
            if period.span.overlap(month.span()).is_some() {
                meters.push(Served::new(period, &history.records, units, checks));
            }
        }
        let calendar = month.days_begun(now);
        let sheet = Sheet::new(&calendar, &meters, &history.service.open_cases);

        let journal = JournalAlarms::of(&history.journal);
        let mut days = Vec::new();
        for (index, day) in calendar.iter().enumerate() {
            let mut row = Day::new(*day, now, &meters, &journal, &sheet.audit);
            row.fill(&sheet.cells_of_day(index));
            row.notes
                .extend(sheet.audit.findings_on(day.date).map(ToString::to_string));
            days.push(row);
        }

        let verdict = days
            .iter()
            .map(|day| day.verdict)
            .max()
            .unwrap_or(Verdict::Incomplete);
        let mut between = totals_to_show(&meters, month.span());
        let at_start = (!between.is_empty()).then(|| between.remove(0));
        let at_end = between.pop().or(at_start.clone());
        Self {
            meter: meter.into(),
            month: month.name(),
            units,
            consumption: sum_by_point(days.iter().map(|day| &day.consumption)),
            complete: verdict.is_complete(),
            at_start,
            at_end,
            between,
            verdict,
            verdicts: sheet.verdicts(),
            checks: sheet.audit.reports(),
            days,
        }
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.checks.iter().flat_map(|report| &report.findings)
    }

    /// The findings that make some record `inconsistent`.
    pub fn contradictions(&self) -> impl Iterator<Item = &Finding> {
        self.findings()
            .filter(|finding| !finding.suspects.is_empty())
    }
}

/// Oldest first: each meter's first and last, and those on both sides of a reset.
fn totals_to_show(meters: &[Served], month: Span) -> Vec<MeterTotals> {
    let mut all_totals = Vec::new();
    for served in meters {
        let mut times = served.first_and_last_with_totals(month);
        for point in served
            .points
            .iter()
            .filter(|point| point.quantity().is_billed())
        {
            for step in served.finest_steps(*point) {
                times.extend([step.before.time, step.after.time]);
            }
        }
        times.retain(|time| month.touches(*time));
        all_totals.extend(times.into_iter().filter_map(|time| served.totals_at(time)));
    }
    all_totals
}
