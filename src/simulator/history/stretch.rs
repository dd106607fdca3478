//! A stretch of a meter's life in which nothing was done to it, and what it counted meanwhile.

use super::incident::Fault;
use super::period::{Period, Seconds, wall_time};
use crate::simulator::plant::Circuit;

/// The water meters on the pulse inputs, as shares of the circuit's volume. No two are alike, so a mix-up shows.
const PULSE_SHARES: [f64; 4] = [0.021, 0.013, 0.008, 0.005];
/// A trace of backflow keeps the reverse counter from being a zero that any empty register would match.
const BACKFLOW_SHARE: f64 = 0.001;

/// In Gcal, m³, t and seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counters {
    pub energy: f64,
    pub volume: f64,
    pub mass: f64,
    pub reverse_volume: f64,
    pub pulses: [f64; 4],
    pub powered: Seconds,
    /// The part of `powered` in which a fault stopped the count.
    pub stopped: Seconds,
}

impl Counters {
    pub fn minus(self, earlier: Self) -> Self {
        Self {
            energy: self.energy - earlier.energy,
            volume: self.volume - earlier.volume,
            mass: self.mass - earlier.mass,
            reverse_volume: self.reverse_volume - earlier.reverse_volume,
            pulses: std::array::from_fn(|input| self.pulses[input] - earlier.pulses[input]),
            powered: self.powered - earlier.powered,
            stopped: self.stopped - earlier.stopped,
        }
    }
}

/// It lasts until the next stretch begins. Its times are the site's.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub from: Seconds,
    /// Until then the meter has no power: it counts nothing and writes nothing.
    pub off_until: Seconds,
    pub clock_offset: Seconds,
    pub report_day: i8,
    pub fault: Option<Fault>,
    pub pulse_inputs: [bool; 4],
    /// All that was counted before `from`, resets aside.
    pub counted_before: Counters,
    /// The lifetime count that the meter shows as zero.
    pub zero: Counters,
}

impl Stretch {
    pub fn first(from: Seconds, report_day: i8) -> Self {
        Self {
            from,
            off_until: from,
            clock_offset: 0,
            report_day,
            fault: None,
            pulse_inputs: [true; 4],
            counted_before: Counters::default(),
            zero: Counters::default(),
        }
    }

    fn powered_from(&self, until: Seconds) -> Seconds {
        self.from.max(self.off_until).min(until)
    }

    /// The numbers of the periods whose end the meter's clock crossed.
    pub fn periods_closed(&self, period: Period, until: Seconds) -> std::ops::Range<i64> {
        let number = |time| period.number(time + self.clock_offset, self.report_day);
        number(self.powered_from(until))..number(until)
    }

    pub fn lifetime_count(&self, circuit: &Circuit, until: Seconds) -> Counters {
        let from = self.powered_from(until);
        let (before, after) = (circuit.at(wall_time(from)), circuit.at(wall_time(until)));
        let volume = after.volume - before.volume;
        let mut count = self.counted_before;
        count.powered += until - from;
        if self.fault == Some(Fault::ReverseFlow) {
            count.reverse_volume += volume;
        }
        if !self.fault.is_some_and(Fault::stops_flow) {
            count.volume += volume;
            count.reverse_volume += volume * BACKFLOW_SHARE;
            count.mass += after.mass - before.mass;
        }
        if !self.fault.is_some_and(Fault::stops_energy) {
            count.energy += after.energy - before.energy;
        } else if self.fault != Some(Fault::ReverseFlow) {
            count.stopped += until - from;
        }
        for ((pulses, share), counting) in count
            .pulses
            .iter_mut()
            .zip(PULSE_SHARES)
            .zip(self.pulse_inputs)
        {
            if counting {
                *pulses += volume * share;
            }
        }
        count
    }
}
