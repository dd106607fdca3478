//! Clocks that count Unix seconds in the meter's own wall time, as VHM-T's and Piterflow's journal
//! do.

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

pub fn from_seconds(seconds: u32) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(seconds.into()))
}

/// A time beyond such a clock's range becomes the nearest that there is.
pub fn to_seconds(time: DateTime) -> u32 {
    let seconds = time.duration_since(EPOCH).as_secs();
    seconds.clamp(0, u32::MAX.into()) as u32
}
