//! Holds what the gateway has read against what the simulator says that a reader must find.
//!
//! These run over every value of every record, so a message is made only for a difference.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;

use crate::model::{Measurements, Record, Units, Values};
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

const SENSOR_FAULT: &str = "sensor_fault";

pub fn same_live(measurements: &Measurements, expected: &ExpectedLive) -> Result<(), String> {
    let expected = without_power_of_failed_sensors(expected);
    let numbers = good_numbers(&measurements.values, measurements.units);
    same_numbers("live", &numbers, &expected.values)?;

    let mut quality = BTreeMap::new();
    for sample in measurements.values.iter() {
        if sample.good().is_none() {
            quality.insert(sample.point.name().to_owned(), sample.quality.to_string());
        }
    }
    if quality != expected.quality {
        return Err(format!("quality {quality:?}, not {:?}", expected.quality));
    }

    let alarms = measurements.alarms.iter().map(|alarm| alarm.to_string());
    let alarms = sorted(alarms.collect());
    if alarms != sorted(expected.alarms.clone()) {
        return Err(format!("alarms {alarms:?}, not {:?}", expected.alarms));
    }

    let clock = measurements.meter_time;
    if clock != expected.meter_time {
        return Err(format!("clock {clock:?}, not {:?}", expected.meter_time));
    }
    Ok(())
}

/// The simulator's faults are all in the first system, and it states only what a meter itself
/// flags.
fn without_power_of_failed_sensors(expected: &ExpectedLive) -> ExpectedLive {
    const INPUTS: [&str; 3] = [
        "system1_temperature_difference",
        "pipe1_volume_flow",
        "pipe2_volume_flow",
    ];
    let has_failed = |input| {
        let quality = expected.quality.get(input);
        quality.is_some_and(|quality| quality == SENSOR_FAULT)
    };
    let mut adjusted = expected.clone();
    if !INPUTS.into_iter().any(has_failed) {
        return adjusted;
    }
    for power in ["system1_power", "total_power"] {
        let removed = adjusted.values.remove(power);
        if removed.is_some() {
            adjusted.quality.insert(power.into(), SENSOR_FAULT.into());
        }
    }
    adjusted
}

fn sorted(mut names: Vec<String>) -> Vec<String> {
    names.sort();
    names
}

pub fn same_records(found: &[Record], expected: &[ExpectedRecord]) -> Result<(), String> {
    for (found, expected) in found.iter().zip(expected) {
        let period = [found.start, found.end].map(|time| TimeZone::UTC.to_datetime(time));
        if period != [expected.start, expected.end] {
            let ExpectedRecord { start, end, .. } = expected;
            let id = found.id();
            return Err(format!("{id} covers {period:?}, not {start} to {end}"));
        }
        same_contents(found, expected).map_err(|why| format!("{}: {why}", found.id()))?;
    }
    if found.len() != expected.len() {
        return Err(format!("{} records, not {}", found.len(), expected.len()));
    }
    Ok(())
}

fn same_contents(found: &Record, expected: &ExpectedRecord) -> Result<(), String> {
    let contents = &found.contents;

    let mut from_the_meter = contents.consumption.clone();
    from_the_meter.retain(|point| !contents.derived.contains(&point));
    let consumption = good_numbers(&from_the_meter, contents.units);
    same_numbers("consumption", &consumption, &expected.consumption)?;

    let totals = good_numbers(&contents.totals, contents.units);
    same_numbers("totals", &totals, &expected.totals)?;

    // The gateway adds a difference where the meter stores only the two temperatures.
    let is_computed =
        |name: &str| name.ends_with("difference") && !expected.values.contains_key(name);
    let mut values = good_numbers(&contents.values, contents.units);
    values.retain(|(name, _)| !is_computed(name));
    same_numbers("values", &values, &expected.values)
}

/// Each point's name and number, in the simulator's units.
fn good_numbers(values: &Values, units: Units) -> Vec<(&'static str, f64)> {
    let mut numbers = Vec::new();
    for sample in values.converted(units, Units::default()).iter() {
        if let Some(number) = sample.good() {
            numbers.push((sample.point.name(), number));
        }
    }
    numbers
}

fn same_numbers(what: &str, found: &[(&str, f64)], expected: &Points) -> Result<(), String> {
    for &(name, number) in found {
        let wanted = expected.get(name);
        if !wanted.is_some_and(|wanted| is_close(number, *wanted)) {
            return Err(format!("{what} {name} is {number:?}, not {wanted:?}"));
        }
    }
    // No point is found twice, so an equal count leaves none missing.
    if found.len() == expected.len() {
        return Ok(());
    }
    let mut missing = expected.clone();
    for (name, _) in found {
        missing.remove(*name);
    }
    Err(format!("{what} lacks {missing:?}"))
}

/// The simulator widens its floats in binary and the gateway in decimal, which differ in the
/// eighth digit.
fn is_close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-7 * expected.abs() + 1e-9
}
