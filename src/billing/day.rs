//! One row of a statement.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::audit::Audit;
use super::cell::{CalendarDay, Cell};
use super::journal::JournalAlarms;
use super::served::Served;
use super::span::Span;
use super::verdict::{Basis, Verdict};
use crate::model::number::sum;
use crate::model::period::shifted;
use crate::model::record::RecordFlag;
use crate::model::{Alarm, Alarms, Archive, Point, Record, RecordFlags, Values};

const HOUR: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, Serialize, JsonSchema)]
pub struct Day {
    #[schemars(with = "String")]
    pub date: Date,
    /// That of its first counter. `notes` tell where another has a different one.
    pub basis: Basis,
    #[schemars(with = "Option<String>")]
    pub covers_from: Option<Date>,
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    pub consumption: Values,
    /// Mean temperatures and pressures.
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    pub values: Values,
    /// Null where only the daily record is left.
    pub hours_missing: Option<i64>,
    /// Hours with an alarm or a flag.
    pub hours_faulty: usize,
    #[schemars(with = "Vec<Alarm>")]
    pub alarms: Alarms,
    /// Those of all its records.
    #[schemars(with = "Vec<RecordFlag>")]
    pub flags: RecordFlags,
    /// The worst of its energies, volumes and masses.
    pub verdict: Verdict,
    /// What the checks found on this day.
    pub notes: Vec<String>,
}

impl Day {
    /// With all but its consumption.
    pub(super) fn new(
        day: CalendarDay,
        now: Timestamp,
        meters: &[Served],
        journal: &JournalAlarms,
        audit: &Audit,
    ) -> Self {
        let records_of = |archive| -> Vec<&Record> {
            meters
                .iter()
                .flat_map(|served| served.records(archive, day.span))
                .collect()
        };
        let daily = records_of(Archive::Daily);
        let hourly = records_of(Archive::Hourly);
        let measured = if daily.is_empty() { &hourly } else { &daily };

        let passed = Span {
            end: day.span.end.min(now),
            ..day.span
        };
        // An hour has two records after the clock was set back.
        let hours: BTreeSet<Timestamp> = hourly.iter().map(|record| record.start).collect();
        let hours_missing = (passed.length().as_hours() - hours.len() as i64).max(0);
        let has_only_daily = hours.is_empty() && !daily.is_empty();

        let mut alarms = journal.during(passed);
        let mut flags = RecordFlags::default();
        for record in daily.iter().chain(&hourly) {
            alarms = alarms.with(record.contents.alarms);
            flags.0 |= record.contents.flags.0;
            flags.set_if(RecordFlag::Inconsistent, audit.suspects(record));
        }
        Self {
            date: day.date,
            basis: Basis::Incomplete,
            covers_from: None,
            consumption: Values::default(),
            values: mean_by_point(measured.iter().map(|record| &record.contents.values)),
            hours_missing: (!has_only_daily).then_some(hours_missing),
            hours_faulty: faulty_hours(passed, &hourly, journal),
            alarms,
            flags,
            verdict: Verdict::Incomplete,
            notes: Vec::new(),
        }
    }

    /// `cells` are in the order of their points' slots.
    pub(super) fn fill(&mut self, cells: &[(Point, Cell)]) {
        for (point, cell) in cells {
            if let Some(figure) = cell.figure {
                self.consumption.set(*point, figure.value);
            }
        }
        let billed = cells
            .iter()
            .filter(|(point, _)| point.quantity().is_billed());
        let Some((_, first)) = billed.clone().next() else {
            return;
        };
        self.basis = first.basis;
        self.covers_from = first.covers_from;
        self.verdict = first.verdict;
        let mut apart: BTreeMap<Basis, Vec<&str>> = BTreeMap::new();
        for (point, cell) in billed {
            self.verdict = self.verdict.max(cell.verdict);
            if cell.basis != self.basis {
                apart.entry(cell.basis).or_default().push(point.name());
            }
        }
        for (basis, points) in apart {
            self.notes
                .push(format!("{}: the basis is `{basis}`", points.join(", ")));
        }
    }
}

fn faulty_hours(span: Span, hourly: &[&Record], journal: &JournalAlarms) -> usize {
    let is_faulty =
        |record: &&&Record| !record.contents.alarms.is_empty() || !record.contents.flags.is_empty();
    let mut faulty: BTreeSet<Timestamp> = hourly
        .iter()
        .filter(is_faulty)
        .map(|record| record.start)
        .collect();
    let mut start = span.start;
    for _ in 0..span.length().as_hours() {
        let end = shifted(start, HOUR);
        if !journal.during(Span { start, end }).is_empty() {
            faulty.insert(start);
        }
        start = end;
    }
    faulty.len()
}

pub fn sum_by_point<'a>(parts: impl Iterator<Item = &'a Values>) -> Values {
    let numbers = numbers_by_point(parts).into_iter();
    numbers
        .map(|(point, numbers)| (point, sum(numbers)))
        .collect()
}

fn mean_by_point<'a>(parts: impl Iterator<Item = &'a Values>) -> Values {
    let numbers = numbers_by_point(parts).into_iter();
    numbers
        .map(|(point, numbers)| (point, mean(&numbers)))
        .collect()
}

/// What is not good counts as NaN, so a point that is no number in a part is none in the whole.
fn numbers_by_point<'a>(parts: impl Iterator<Item = &'a Values>) -> BTreeMap<Point, Vec<f64>> {
    let mut numbers: BTreeMap<Point, Vec<f64>> = BTreeMap::new();
    for sample in parts.flat_map(Values::iter) {
        let number = sample.good().unwrap_or(f64::NAN);
        numbers.entry(sample.point).or_default().push(number);
    }
    numbers
}

/// To four decimal places.
fn mean(numbers: &[f64]) -> f64 {
    const SCALE: f64 = 1e4;
    let mean = numbers.iter().sum::<f64>() / numbers.len() as f64;
    (mean * SCALE).round() / SCALE
}
