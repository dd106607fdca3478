//! Builds the statements of what a correct reader finds.

use super::period::wall_time;
use super::record::Record;
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

/// The shortest decimal that gives the float back, which is how a reading shows it.
pub fn shortest_decimal(value: f32) -> f64 {
    // Every float's text parses, that of NaN included.
    value.to_string().parse().unwrap_or(f64::NAN)
}

pub fn points<'a>(values: impl IntoIterator<Item = (&'a str, f64)>) -> Points {
    values
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

/// Moves those of `faulty` that the meter has, and whatever is not a number, out of the good
/// values.
pub fn mark_bad_points(live: &mut ExpectedLive, faulty: &[&str]) {
    for (name, value) in &live.values {
        if faulty.contains(&name.as_str()) {
            live.quality.insert(name.clone(), "sensor_fault".into());
        } else if !value.is_finite() {
            live.quality.insert(name.clone(), "invalid".into());
        }
    }
    for name in live.quality.keys() {
        live.values.remove(name);
    }
}

/// A record's period, with no points yet.
pub fn empty_record(record: &Record) -> ExpectedRecord {
    ExpectedRecord {
        start: wall_time(record.span.start),
        end: wall_time(record.span.end),
        consumption: Points::new(),
        totals: Points::new(),
        values: Points::new(),
    }
}
