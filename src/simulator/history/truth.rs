//! Builds the statements of what a correct reader finds.

use super::Record;
use super::period::wall_time;
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

/// The shortest decimal that gives the float back, which is how a reading shows it.
pub fn shortest(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(f64::NAN)
}

pub fn points<'a>(values: impl IntoIterator<Item = (&'a str, f64)>) -> Points {
    values
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value))
        .collect()
}

/// Moves those of `faulty` that the meter has, and whatever is not a number, out of the good values.
pub fn grade(live: &mut ExpectedLive, faulty: &[&str]) {
    live.values.retain(|name, value| {
        let quality = match faulty.contains(&name.as_str()) {
            true => "sensor_fault",
            false if !value.is_finite() => "invalid",
            false => return true,
        };
        live.quality.insert(name.clone(), quality.to_owned());
        false
    });
}

/// A record's period, with no points yet.
pub fn covering(record: &Record) -> ExpectedRecord {
    let (start, end) = (wall_time(record.period.0), wall_time(record.period.1));
    ExpectedRecord {
        start,
        end,
        consumption: Points::new(),
        totals: Points::new(),
        values: Points::new(),
    }
}
