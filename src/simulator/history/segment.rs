//! A segment of a meter's life in which nothing was done to it, and what it counted meanwhile.

use std::ops::Range;

use super::incident::Fault;
use super::period::{Period, Seconds, Span, wall_time};
use crate::simulator::plant::Circuit;

pub const PULSE_INPUTS: usize = 4;
/// The water meters on the pulse inputs, as shares of the circuit's volume. No two are alike, so a
/// mix-up shows.
const PULSE_SHARES: [f64; PULSE_INPUTS] = [0.021, 0.013, 0.008, 0.005];
/// A trace of backflow keeps the reverse counter from being a zero that any empty register would
/// match.
const BACKFLOW_SHARE: f64 = 0.001;

/// In Gcal, m³, t and seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counters {
    pub energy: f64,
    pub volume: f64,
    pub mass: f64,
    pub reverse_volume: f64,
    pub pulses: [f64; PULSE_INPUTS],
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

/// The month in which the report day was last changed. It began on the old day and ends on the new.
#[derive(Clone, Copy, Debug)]
struct MovedMonth {
    /// By the new report day.
    number: i64,
    /// By the meter's clock.
    start: Seconds,
}

/// It lasts until the next segment begins. Its times are the site's.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub start: Seconds,
    /// Until then the meter has no power: it counts nothing and writes nothing.
    pub off_until: Seconds,
    /// The meter's clock minus the site's.
    pub clock_offset: Seconds,
    report_day: i8,
    moved_month: Option<MovedMonth>,
    pub fault: Option<Fault>,
    /// Which of the pulse inputs count.
    pub pulse_inputs: [bool; PULSE_INPUTS],
    /// All that was counted before `start`, resets aside.
    pub counted_before: Counters,
    /// The lifetime count that the meter shows as zero.
    pub zero: Counters,
}

impl Segment {
    pub fn first(start: Seconds, report_day: i8) -> Self {
        Self {
            start,
            off_until: start,
            clock_offset: 0,
            report_day,
            moved_month: None,
            fault: None,
            pulse_inputs: [true; PULSE_INPUTS],
            counted_before: Counters::default(),
            zero: Counters::default(),
        }
    }

    pub fn report_day(&self) -> i8 {
        self.report_day
    }

    /// From the segment's start. The running month keeps its beginning and ends on the new day.
    pub fn set_report_day(&mut self, day: i8) {
        if day == self.report_day {
            return;
        }
        let clock = self.start + self.clock_offset;
        let running = Period::Month.number(clock, self.report_day);
        self.moved_month = Some(MovedMonth {
            number: Period::Month.number(clock, day),
            start: self.period_span(Period::Month, running).start,
        });
        self.report_day = day;
    }

    /// The time that the period of this number covers, by the meter's clock.
    pub fn period_span(&self, period: Period, number: i64) -> Span {
        let mut span = period.span(number, self.report_day);
        if period == Period::Month
            && let Some(moved) = self.moved_month
            && moved.number == number
        {
            span.start = moved.start;
        }
        span
    }

    /// The numbers of the periods whose end the meter's clock crossed.
    pub fn periods_closed(&self, period: Period, until: Seconds) -> Range<i64> {
        let number_at = |site_time| period.number(site_time + self.clock_offset, self.report_day);
        number_at(self.powered_from(until))..number_at(until)
    }

    /// All that the meter had counted by `until`, resets aside.
    pub fn lifetime_count(&self, circuit: &Circuit, until: Seconds) -> Counters {
        let from = self.powered_from(until);
        let before = circuit.at(wall_time(from));
        let after = circuit.at(wall_time(until));
        let volume = after.volume - before.volume;
        let flows_backwards = self.fault == Some(Fault::ReverseFlow);

        let mut count = self.counted_before;
        count.powered += until - from;
        if flows_backwards {
            count.reverse_volume += volume;
        }
        if !self.fault.is_some_and(Fault::stops_flow) {
            count.volume += volume;
            count.reverse_volume += volume * BACKFLOW_SHARE;
            count.mass += after.mass - before.mass;
        }
        if !self.fault.is_some_and(Fault::stops_energy) {
            count.energy += after.energy - before.energy;
        } else if !flows_backwards {
            count.stopped += until - from;
        }
        for (input, share) in PULSE_SHARES.into_iter().enumerate() {
            if self.pulse_inputs[input] {
                count.pulses[input] += volume * share;
            }
        }
        count
    }

    /// When the meter first had power in this segment; `until`, if it had none by then.
    fn powered_from(&self, until: Seconds) -> Seconds {
        self.start.max(self.off_until).min(until)
    }
}
