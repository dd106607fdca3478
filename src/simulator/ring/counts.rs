//! What a calculator with three circuits counts.

use std::array;

use super::calendar::{MINUTE, Seconds};

/// t/m³
pub const SUPPLY_DENSITY: f64 = 0.98;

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
    /// What a contract flow has added to the supply pipe's mass, or taken from it.
    pub substituted_mass: f64,
    /// The part of `mass` that passed while the masses were levelled.
    pub levelled_mass: f64,
    /// The part of `energy` that was counted by the contract power, and for how long.
    pub failure_energy: f64,
    pub failure_time: Seconds,
    pub low_flow_time: Seconds,
    pub high_flow_time: Seconds,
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
            substituted_mass: self.substituted_mass - earlier.substituted_mass,
            levelled_mass: self.levelled_mass - earlier.levelled_mass,
            failure_energy: self.failure_energy - earlier.failure_energy,
            failure_time: timer_growth(self.failure_time, earlier.failure_time),
            low_flow_time: timer_growth(self.low_flow_time, earlier.low_flow_time),
            high_flow_time: timer_growth(self.high_flow_time, earlier.high_flow_time),
            run_time: timer_growth(self.run_time, earlier.run_time),
            stop_time: timer_growth(self.stop_time, earlier.stop_time),
        }
    }
}

/// Timers tick in whole minutes, so that those of adjacent periods add up.
fn timer_growth(later: Seconds, earlier: Seconds) -> Seconds {
    (later / MINUTE - earlier / MINUTE) * MINUTE
}
