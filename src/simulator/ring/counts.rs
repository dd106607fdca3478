//! What a calculator with three circuits counts.

use std::array;

use super::calendar::{MINUTE, Seconds};

/// Two heat systems, and a pair of pipes that belongs to neither.
pub const CIRCUITS: usize = 3;

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub circuits: [CircuitCounts; CIRCUITS],
    /// With power, and without.
    pub on_time: Seconds,
    pub off_time: Seconds,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct CircuitCounts {
    /// Gcal
    pub energy: f64,
    /// t
    pub mass: f64,
    pub run_time: Seconds,
    pub stop_time: Seconds,
}

impl Counts {
    /// The growth since `earlier`.
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            circuits: array::from_fn(|index| self.circuits[index].since(&earlier.circuits[index])),
            on_time: timer_growth(self.on_time, earlier.on_time),
            off_time: timer_growth(self.off_time, earlier.off_time),
        }
    }
}

impl CircuitCounts {
    fn since(&self, earlier: &Self) -> Self {
        Self {
            energy: self.energy - earlier.energy,
            mass: self.mass - earlier.mass,
            run_time: timer_growth(self.run_time, earlier.run_time),
            stop_time: timer_growth(self.stop_time, earlier.stop_time),
        }
    }
}

/// Timers tick in whole minutes, so that those of adjacent periods add up.
fn timer_growth(later: Seconds, earlier: Seconds) -> Seconds {
    (later / MINUTE - earlier / MINUTE) * MINUTE
}
