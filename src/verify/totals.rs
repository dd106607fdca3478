//! Holds the totals of one source against those of another.

use super::observation::Judgement::{self, Confirmed, Contradicted, Unknown};
use super::observation::Observation;
use crate::billing::Span;
use crate::model::period::instant;
use crate::model::{Archive, Point, Record, Units, Values};

/// The counters that every meter with them keeps in the same way.
const COUNTERS: [Point; 3] = [Point::energy(1), Point::volume(1), Point::mass(1)];
/// The coarsest step of any family, in the default units.
const ROUNDING: f64 = 0.01;
/// Since its newest record, a counter may have run so many times faster than in any that was read.
const FASTER_BY: f64 = 3.0;
/// A stamp may be off by an hour, and a clock by some minutes.
const HOURS_OF_DOUBT: f64 = 2.0;
/// Any wrong unit or step moves a total by more.
const WRONG_SCALE_SHARE: f64 = 0.1;

fn totals_of(record: &Record) -> Values {
    record
        .contents
        .totals
        .converted(record.contents.units, Units::default())
}

fn error_of(total: f64) -> f64 {
    ROUNDING + 2.0 * f64::from(f32::EPSILON) * total.abs()
}

/// The live totals go on from those of the newest record, so both are read in the same steps.
pub fn live_totals(seen: &Observation) -> Judgement {
    let live = &seen.reading.measurements;
    let with_totals = seen
        .records
        .iter()
        .filter(|record| !record.contents.totals.is_empty());
    let (Some(newest), Some(clock)) =
        (with_totals.max_by_key(|record| record.end), live.meter_time)
    else {
        return Unknown("no record has totals; compare the live ones with the display".into());
    };
    let start = newest.end;
    let end = instant(clock, &seen.zone);
    let hours = Span { start, end }.hours().max(0.0) + HOURS_OF_DOUBT;
    let stored_totals = totals_of(newest);
    let live_totals = live.values.converted(live.units, Units::default());
    let mut judgement =
        Unknown("the totals are too small to tell; compare them with the display".into());
    for point in COUNTERS {
        let (Some(stored), Some(now)) = (stored_totals.good(point), live_totals.good(point)) else {
            continue;
        };
        let most_growth = FASTER_BY * fastest_rate(seen, point) * hours + error_of(stored);
        let goes_on = (-error_of(stored)..=most_growth).contains(&(now - stored));
        let facts = format!(
            "{} is {now} now, and {stored} in the newest record",
            point.name()
        );
        let can_show_scale = most_growth < WRONG_SCALE_SHARE * stored;
        if goes_on && can_show_scale {
            judgement = Confirmed("they go on from those of the newest record".into());
        } else if !goes_on && can_show_scale && (now / stored - 1.0).abs() > WRONG_SCALE_SHARE {
            return Contradicted(format!(
                "{facts}; unless it was reset, one is misread, so send a trace"
            ));
        } else if !goes_on {
            return Unknown(format!("{facts}; compare it with the display"));
        }
    }
    judgement
}

/// An hour, in the default units.
fn fastest_rate(seen: &Observation, point: Point) -> f64 {
    let rate = |record: &Record| {
        let contents = &record.contents;
        let used = contents.consumption.good(point)?;
        Some(
            contents
                .units
                .convert(used, point.quantity(), Units::default())
                / Span::of(record).hours(),
        )
    };
    seen.records.iter().filter_map(rate).fold(0.0, f64::max)
}

pub fn month_end(seen: &Observation) -> Judgement {
    let has_totals = |record: &&Record| !record.contents.totals.is_empty();
    let Some(month) = seen.records_of(Archive::Monthly).rfind(has_totals) else {
        return Unknown("no monthly record has totals".into());
    };
    let days = seen.records_of(Archive::Daily).filter(has_totals);
    let alike: Vec<&Record> = days.filter(|day| have_same_totals(day, month)).collect();
    let end = seen.wall_time(month.end).strftime("%F %H:%M");
    match alike[..] {
        [day] if day.end == month.end => Confirmed(format!(
            "the newest month ends at {end}, with the day that has its totals"
        )),
        [day] => Contradicted(format!(
            "the newest month is taken to end at {end}, and has the totals of {}",
            seen.wall_time(day.end).strftime("%F %H:%M")
        )),
        [] => Unknown(format!(
            "the newest month is taken to end at {end}, and no day has its totals"
        )),
        _ => Unknown("the counters stood still at the end of the newest month".into()),
    }
}

fn have_same_totals(one: &Record, other: &Record) -> bool {
    let (one, other) = (totals_of(one), totals_of(other));
    let pairs = COUNTERS
        .into_iter()
        .filter_map(|point| one.good(point).zip(other.good(point)));
    let agreements: Vec<bool> = pairs
        .map(|(one, other)| (one - other).abs() <= error_of(one))
        .collect();
    !agreements.is_empty() && !agreements.contains(&false)
}

/// Two days in a row show which half is which.
pub fn daily_totals(seen: &Observation) -> Judgement {
    let days: Vec<&Record> = seen.records_of(Archive::Daily).collect();
    for [before, day] in days.array_windows() {
        let growth = day.contents.growth_since(&before.contents);
        for point in COUNTERS {
            let used = day
                .contents
                .consumption
                .good(point)
                .filter(|_| day.contents.derived.is_empty());
            let (Some(used), Some(grown), Some(total)) =
                (used, growth.good(point), day.contents.totals.good(point))
            else {
                continue;
            };
            if used > 2.0 * error_of(total) && (used - grown).abs() <= 2.0 * error_of(total) {
                return Confirmed("a day's totals have grown by its consumption".into());
            }
        }
    }
    Unknown("no two days show totals that have grown by their consumption".into())
}
