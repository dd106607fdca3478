//! The monthly statement: a row for each day, from whatever records there are.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::Serialize;

use super::names::named;
use super::number::sum;
use super::period::instant;
use super::record::Contents;
use super::{Alarm, Alarms, Archive, Point, Record, Units, Values};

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

#[derive(Debug, Serialize, JsonSchema)]
pub struct Readings {
    #[schemars(with = "String")]
    pub time: Timestamp,
    pub serial: String,
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    pub totals: Values,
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
    /// False if some day's consumption is incomplete.
    pub complete: bool,
    /// The first and the last totals known within the month.
    pub at_start: Option<Readings>,
    pub at_end: Option<Readings>,
}

/// Totals by their moment and the meter's serial number.
struct Totals(BTreeMap<(Timestamp, String), Values>);

impl Totals {
    fn of(records: &[Record]) -> Self {
        let mut known = BTreeMap::new();
        let with_totals = || {
            records
                .iter()
                .filter(|record| !record.contents.totals.is_empty())
        };
        for record in with_totals().filter(|record| !record.contents.consumption.is_empty()) {
            known.insert(
                (record.start, record.serial.clone()),
                record.contents.totals_at_start(),
            );
        }
        // What the meter stored itself stands over what was worked out.
        known.extend(with_totals().map(|record| {
            (
                (record.end, record.serial.clone()),
                record.contents.totals.clone(),
            )
        }));
        Self(known)
    }

    fn growth(&self, from: Timestamp, to: Timestamp, units: Units) -> Option<Values> {
        let contents = |totals: &Values| Contents {
            totals: totals.clone(),
            units,
            ..Contents::default()
        };
        let mut at_start = self.0.iter().filter(|((time, _), _)| *time == from);
        let growth = at_start.find_map(|((_, serial), before)| {
            Some(contents(self.0.get(&(to, serial.clone()))?).rough_growth_since(&contents(before)))
        });
        growth.filter(|growth| !growth.is_empty())
    }
}

/// A point that is not a number in any part is not a number in the whole.
fn combined<'a>(
    parts: impl Iterator<Item = &'a Values> + Clone,
    combine: fn(Vec<f64>) -> f64,
) -> Values {
    let numbers = |point| {
        parts
            .clone()
            .filter(|part| part.has(point))
            .map(|part| part.good(point).unwrap_or(f64::NAN))
            .collect::<Vec<_>>()
    };
    Point::all()
        .map(|point| (point, numbers(point)))
        .filter(|(_, numbers)| !numbers.is_empty())
        .map(|(point, numbers)| (point, combine(numbers)))
        .collect()
}

fn mean(numbers: Vec<f64>) -> f64 {
    const DIGITS: f64 = 1e4;
    (numbers.iter().sum::<f64>() / numbers.len() as f64 * DIGITS).round() / DIGITS
}

fn day(
    date: Date,
    (start, end): (Timestamp, Timestamp),
    now: Timestamp,
    records: &[Record],
) -> Day {
    let of = |archive| {
        records.iter().filter(move |record| {
            record.archive == archive && start <= record.start && record.end <= end
        })
    };
    let (daily, hourly) = (of(Archive::Daily), of(Archive::Hourly));
    let counted = |record: &Record| !record.contents.consumption.is_empty();
    let hours_with = |wanted: fn(&Record) -> bool| {
        hourly
            .clone()
            .filter(|record| wanted(record))
            .map(|record| record.start)
            .collect::<std::collections::BTreeSet<_>>()
            .len() as i64
    };
    let has_daily = daily.clone().next().is_some();
    let (basis, source) = match () {
        () if has_daily && daily.clone().all(counted) => (Basis::Daily, daily.clone()),
        () if hours_with(|record| !record.contents.consumption.is_empty())
            == end.duration_since(start).as_hours() =>
        {
            (Basis::Hourly, hourly.clone())
        }
        () => (Basis::Incomplete, hourly.clone()),
    };
    let hours = hours_with(|_| true);
    Day {
        date,
        basis,
        covers_from: None,
        consumption: combined(source.map(|record| &record.contents.consumption), sum),
        values: combined(
            if has_daily {
                daily.clone()
            } else {
                hourly.clone()
            }
            .map(|record| &record.contents.values),
            mean,
        ),
        hours_missing: (hours > 0 || !has_daily)
            .then(|| (end.min(now).duration_since(start).as_hours() - hours).max(0)),
        hours_faulty: hourly
            .clone()
            .filter(|record| record.contents.alarms.0 != 0 || record.contents.flags.0 != 0)
            .count(),
        alarms: Alarms(
            daily
                .chain(hourly)
                .fold(0, |alarms, record| alarms | record.contents.alarms.0),
        ),
    }
}

impl Statement {
    /// `records` are the meter's hourly, daily and monthly ones that lie in or next to the month.
    pub fn new(
        meter: &str,
        month: Date,
        zone: &TimeZone,
        units: Units,
        now: Timestamp,
        mut records: Vec<Record>,
    ) -> Self {
        for Record { contents, .. } in &mut records {
            for values in [
                &mut contents.consumption,
                &mut contents.totals,
                &mut contents.values,
            ] {
                *values = values.converted(contents.units, units);
            }
        }
        let midnight = |date: Date| instant(date.into(), zone, false);
        let bounds = |date: Date| (midnight(date), midnight(date.saturating_add(1.day())));
        let dates = month
            .first_of_month()
            .series(1.day())
            .take(month.days_in_month() as usize)
            .take_while(|date| midnight(*date) < now);
        let mut days: Vec<Day> = dates
            .map(|date| day(date, bounds(date), now, &records))
            .collect();

        let totals = Totals::of(&records);
        for run in days
            .chunk_by_mut(|a, b| a.basis == b.basis)
            .filter(|run| run[0].basis == Basis::Incomplete)
        {
            // Each stretch of the run that has totals at both ends is closed on its own.
            let mut first = 0;
            for last in 0..run.len() {
                let closing = (first..=last).find_map(|from| {
                    Some((
                        from,
                        totals.growth(bounds(run[from].date).0, bounds(run[last].date).1, units)?,
                    ))
                });
                if let Some((from, growth)) = closing {
                    run[from..last].iter_mut().for_each(|day| {
                        (day.basis, day.consumption) = (Basis::Covered, Values::default())
                    });
                    (
                        run[last].basis,
                        run[last].covers_from,
                        run[last].consumption,
                    ) = (Basis::Totals, Some(run[from].date), growth);
                    first = last + 1;
                }
            }
        }
        let (start, end) = (
            bounds(month.first_of_month()).0,
            bounds(month.last_of_month()).1,
        );
        let within = || {
            totals
                .0
                .iter()
                .filter(|((time, _), _)| (start..=end).contains(time))
        };
        let readings = |((time, serial), totals): (&(Timestamp, String), &Values)| Readings {
            time: *time,
            serial: serial.clone(),
            totals: totals.clone(),
        };
        Self {
            meter: meter.into(),
            month: month.strftime("%Y-%m").to_string(),
            units,
            consumption: combined(days.iter().map(|day| &day.consumption), sum),
            complete: !days.is_empty() && days.iter().all(|day| day.basis != Basis::Incomplete),
            at_start: within().next().map(readings),
            at_end: within().next_back().map(readings),
            days,
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    fn daily(day: i8, consumption: Option<f64>, total: f64) -> Record {
        let energy = |value: Option<f64>| {
            value
                .map(|value| (Point::energy(1), value))
                .into_iter()
                .collect()
        };
        let stamp = date(2026, 2, day).at(0, 0, 0, 0);
        let start = instant(stamp, &TimeZone::UTC, false);
        let contents = Contents {
            consumption: energy(consumption),
            totals: energy(Some(total)),
            ..Contents::default()
        };
        let (meter, serial) = ("a".to_owned(), "1".to_owned());
        Record {
            meter,
            serial,
            archive: Archive::Daily,
            stamp,
            occurrence: 1,
            revision: 1,
            start,
            end: start + 24.hours(),
            contents,
        }
    }

    fn statement(records: Vec<Record>) -> Statement {
        Statement::new(
            "a",
            date(2026, 2, 1),
            &TimeZone::UTC,
            Units::default(),
            "2026-02-06T00:00Z".parse().unwrap(),
            records,
        )
    }

    #[test]
    fn consumption_across_a_gap_comes_from_the_totals() {
        let statement = statement(vec![
            daily(1, Some(1.1), 101.1),
            daily(4, Some(1.4), 105.0),
            daily(5, Some(1.5), 106.5),
        ]);
        let rows: Vec<_> = statement
            .days
            .iter()
            .map(|day| (day.basis, day.consumption.good(Point::energy(1))))
            .collect();
        assert_eq!(
            rows[..4],
            [
                (Basis::Daily, Some(1.1)),
                (Basis::Covered, None),
                (Basis::Totals, Some(2.5)),
                (Basis::Daily, Some(1.4))
            ]
        );
        assert_eq!(
            (
                statement.days[2].covers_from,
                statement.days[1].hours_missing
            ),
            (Some(date(2026, 2, 2)), Some(24))
        );
        assert_eq!(
            (
                statement.consumption.good(Point::energy(1)),
                statement.complete
            ),
            (Some(6.5), true)
        );
        assert_eq!(
            statement.at_start.unwrap().totals.good(Point::energy(1)),
            Some(100.0)
        );
        assert_eq!(
            statement.at_end.unwrap().totals.good(Point::energy(1)),
            Some(106.5)
        );
    }

    #[test]
    fn nothing_is_made_up_across_a_reset_or_another_meter() {
        let replaced = Record {
            serial: "2".into(),
            ..daily(5, None, 900.0)
        };
        for after in [daily(5, None, 0.5), replaced] {
            let statement = statement(vec![daily(1, Some(1.1), 101.1), after]);
            assert_eq!(
                (
                    statement.consumption.good(Point::energy(1)),
                    statement.complete
                ),
                (Some(1.1), false)
            );
        }
    }
}
