//! Times as six registers, from the year to the second, each with its field in the low byte.

use jiff::civil::DateTime;

use super::words::{START_DAY, START_HOUR, START_MINUTE, START_MONTH, START_SECOND, START_YEAR};
use crate::drivers::decode::channels::drop_vendor_values;
use crate::drivers::decode::raw::{register, stamp, stamp_fields};
use crate::model::Measurements;

const FIELDS: usize = 6;

/// The time in the first six of `registers`; `None` if they are fewer, or show no possible time.
pub fn clock_in(registers: &[u8]) -> Option<DateTime> {
    if registers.len() < 2 * FIELDS {
        return None;
    }
    let fields: [u8; FIELDS] = std::array::from_fn(|index| register(registers, index) as u8);
    stamp(&fields)
}

pub fn clock_registers(time: DateTime) -> Vec<u8> {
    stamp_fields(time).map(|field| [0, field]).concat()
}

/// Makes one `metering_since` of the six `start_*` registers.
pub fn join_start_time(measurements: &mut Measurements) {
    let words = [
        START_YEAR,
        START_MONTH,
        START_DAY,
        START_HOUR,
        START_MINUTE,
        START_SECOND,
    ];
    // A missing field counts as 0, so without the month or the day there is no time to show.
    let fields = words.map(|word| word.of(measurements).unwrap_or(0) as u8);
    drop_vendor_values(measurements, "start_");
    if let Some(time) = stamp(&fields) {
        measurements.vendor.push("metering_since", time.to_string());
    }
}
