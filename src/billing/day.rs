//! One row of a statement: a day, from the best records that there are of it.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::names::named;
use crate::model::number::sum;
use crate::model::period::instant;
use crate::model::{Alarm, Alarms, Archive, Point, Record, Values};

named! {
    /// Where a day's consumption comes from.
    pub enum Basis {
        /// The meter's daily record.
        Daily = "daily",
        /// All of the day's hourly records.
        Hourly = "hourly",
        /// The totals on either side of a gap. It covers the days from `covers_from`.
        Totals = "totals",
        /// It is part of a later row's figure.
        Covered = "covered",
        /// Only the hours that there are records of.
        Incomplete = "incomplete",
    }
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct Day {
    #[schemars(with = "String")]
    pub date: Date,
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
}

pub fn start_of(date: Date, zone: &TimeZone) -> Timestamp {
    instant(date.into(), zone)
}

pub fn end_of(date: Date, zone: &TimeZone) -> Timestamp {
    start_of(date.saturating_add(1.day()), zone)
}

impl Day {
    pub fn new(date: Date, zone: &TimeZone, now: Timestamp, records: &[Record]) -> Self {
        let start = start_of(date, zone);
        let end = end_of(date, zone);
        let daily = within(records, Archive::Daily, start, end);
        let hourly = within(records, Archive::Hourly, start, end);

        let counted_hours = distinct_hours(hourly.iter().filter(|record| is_counted(record)));
        let basis = if !daily.is_empty() && daily.iter().all(|record| is_counted(record)) {
            Basis::Daily
        } else if counted_hours == end.duration_since(start).as_hours() {
            Basis::Hourly
        } else {
            Basis::Incomplete
        };
        let counted = if basis == Basis::Daily {
            &daily
        } else {
            &hourly
        };
        let measured = if daily.is_empty() { &hourly } else { &daily };

        let hours = distinct_hours(hourly.iter());
        let hours_passed = end.min(now).duration_since(start).as_hours();
        let has_only_daily = hours == 0 && !daily.is_empty();

        let mut alarms = Alarms::default();
        for record in daily.iter().chain(&hourly) {
            alarms = alarms.with(record.contents.alarms);
        }
        Self {
            date,
            basis,
            covers_from: None,
            consumption: sum_by_point(counted.iter().map(|record| &record.contents.consumption)),
            values: mean_by_point(measured.iter().map(|record| &record.contents.values)),
            hours_missing: (!has_only_daily).then_some((hours_passed - hours).max(0)),
            hours_faulty: hourly.iter().filter(|record| is_faulty(record)).count(),
            alarms,
        }
    }
}

fn within(records: &[Record], archive: Archive, start: Timestamp, end: Timestamp) -> Vec<&Record> {
    records
        .iter()
        .filter(|record| record.archive == archive && start <= record.start && record.end <= end)
        .collect()
}

fn is_counted(record: &Record) -> bool {
    !record.contents.consumption.is_empty()
}

fn is_faulty(record: &Record) -> bool {
    !record.contents.alarms.is_empty() || !record.contents.flags.is_empty()
}

/// An hour has two records after the clock was set back.
fn distinct_hours<'a>(records: impl Iterator<Item = &'a &'a Record>) -> i64 {
    let starts: BTreeSet<_> = records.map(|record| record.start).collect();
    starts.len() as i64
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
