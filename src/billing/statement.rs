//! The monthly statement: a row for each day, from whatever records there are.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::Serialize;

use super::day::{Basis, Day, end_of, start_of, sum_by_point};
use super::totals::{KnownTotals, MeterTotals};
use crate::model::{Record, Units, Values};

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
    pub at_start: Option<MeterTotals>,
    pub at_end: Option<MeterTotals>,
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
        for record in &mut records {
            record.contents.convert_to(units);
        }
        let mut days = Vec::new();
        for date in month.first_of_month().series(1.day()) {
            if date > month.last_of_month() || start_of(date, zone) >= now {
                break;
            }
            days.push(Day::new(date, zone, now, &records));
        }

        let totals = KnownTotals::of(&records, units);
        for run in days.chunk_by_mut(|a, b| a.basis == b.basis) {
            if run[0].basis == Basis::Incomplete {
                bridge_from_totals(run, &totals, zone);
            }
        }

        let start = start_of(month.first_of_month(), zone);
        let end = end_of(month.last_of_month(), zone);
        Self {
            meter: meter.into(),
            month: month.strftime("%Y-%m").to_string(),
            units,
            consumption: sum_by_point(days.iter().map(|day| &day.consumption)),
            complete: !days.is_empty() && days.iter().all(|day| day.basis != Basis::Incomplete),
            at_start: totals.between(start, end).next(),
            at_end: totals.between(start, end).next_back(),
            days,
        }
    }
}

/// Closes each stretch of a run of incomplete days that has totals at both its ends. The last day
/// of the stretch gets the whole growth.
fn bridge_from_totals(run: &mut [Day], totals: &KnownTotals, zone: &TimeZone) {
    let mut first_open = 0;
    for last in 0..run.len() {
        let end = end_of(run[last].date, zone);
        for first in first_open..=last {
            let Some(growth) = totals.growth(start_of(run[first].date, zone), end) else {
                continue;
            };
            for day in &mut run[first..last] {
                day.basis = Basis::Covered;
                day.consumption = Values::default();
            }
            run[last].basis = Basis::Totals;
            run[last].covers_from = Some(run[first].date);
            run[last].consumption = growth;
            first_open = last + 1;
            break;
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;
    use crate::model::period::instant;
    use crate::model::record::Contents;
    use crate::model::{Archive, Point};

    fn daily(day: i8, consumption: Option<f64>, total: f64) -> Record {
        let energy = |value: Option<f64>| {
            value
                .map(|value| (Point::energy(1), value))
                .into_iter()
                .collect()
        };
        let stamp = date(2026, 2, day).at(0, 0, 0, 0);
        let start = instant(stamp, &TimeZone::UTC);
        let contents = Contents {
            consumption: energy(consumption),
            totals: energy(Some(total)),
            ..Contents::default()
        };
        Record {
            meter: "a".into(),
            serial: "1".into(),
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
