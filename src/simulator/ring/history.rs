//! A meter's life as a few spans in which nothing happened to it.

use std::array;

use super::calendar::{Period, Seconds, civil};
use super::counts::{CIRCUITS, Counts};
use super::faults::{Fault, FaultSet};
use super::measurements::{Measurements, Metering};
use crate::simulator::plant::{Circuit, State};

/// t/h
const NOMINAL_FLOWS: [f64; CIRCUITS] = [12.0, 4.0, 0.6];
/// Odd, so that a month's samples fall on different hours of the day.
const SAMPLES_PER_PERIOD: usize = 5;

/// All about a meter that holds until something happens to it.
#[derive(Clone, Copy, Debug)]
pub struct Condition {
    /// Meter time less site time.
    pub clock_offset: Seconds,
    pub metering: Metering,
    pub fault: Option<Fault>,
    pub powered: bool,
}

impl Condition {
    pub fn faults(&self) -> FaultSet {
        let mut faults = FaultSet::default();
        if let Some(fault) = self.fault {
            faults.insert(fault);
        }
        if !self.powered {
            faults.insert(Fault::PowerLost);
        }
        faults
    }

    fn is_counting(&self, circuit: usize) -> bool {
        let is_empty = circuit == 0 && self.fault == Some(Fault::EmptyPipe);
        let is_stopped = circuit == CIRCUITS - 1 && self.fault == Some(Fault::FifthChannelStopped);
        self.powered && self.metering.in_use[circuit] && !is_empty && !is_stopped
    }

    /// Contract values go into the first circuit only.
    fn substituting_fault(&self, circuit: usize) -> Option<Fault> {
        self.fault.filter(|_| circuit == 0)
    }

    fn substitute(&self, circuit: usize, state: &mut State) {
        let fault = self.substituting_fault(circuit);
        self.metering.contract.substitute(fault, state);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// Site time. The span lasts until the next begins.
    pub from: Seconds,
    pub condition: Condition,
    /// The lifetime counts at `from`.
    counts_before: Counts,
    /// The lifetime counts at which the totals were last reset.
    pub counts_at_reset: Counts,
    moved_month: Option<MovedMonth>,
}

/// The month in which the report day was last changed. It began on the old day and ends on the new.
#[derive(Clone, Copy, Debug)]
struct MovedMonth {
    /// By the new report day.
    number: i64,
    /// Meter time.
    start: Seconds,
}

impl Span {
    /// The number of the last period that is over at `site_time`, by this span's clock.
    pub fn last_ended(&self, period: Period, site_time: Seconds) -> i64 {
        let meter_time = site_time + self.condition.clock_offset;
        period.last_ended(meter_time, self.condition.metering.report_day)
    }

    /// The meter time at which period `number` began.
    pub fn period_start(&self, period: Period, number: i64) -> Seconds {
        if period == Period::Month
            && let Some(moved) = self.moved_month
            && moved.number == number
        {
            return moved.start;
        }
        period.end(number - 1, self.condition.metering.report_day)
    }

    fn running_month(&self, site_time: Seconds) -> i64 {
        self.last_ended(Period::Month, site_time) + 1
    }
}

/// Its times are the site's. Lifetime counts run since the meter was made, whatever was reset.
pub struct History {
    circuits: [Circuit; CIRCUITS],
    /// Never empty.
    spans: Vec<Span>,
    first_archived: usize,
}

impl History {
    pub fn new(serial: u32, since: Seconds, metering: Metering) -> Self {
        let circuits = array::from_fn(|index| {
            let seed = serial.wrapping_add(index as u32);
            Circuit::new(NOMINAL_FLOWS[index], seed, civil(since))
        });
        let span = Span {
            from: since,
            condition: Condition {
                clock_offset: 0,
                metering,
                fault: None,
                powered: true,
            },
            counts_before: Counts::default(),
            counts_at_reset: Counts::default(),
            moved_month: None,
        };
        Self {
            circuits,
            spans: vec![span],
            first_archived: 0,
        }
    }

    /// The spans since the archives were cleared, of which there is at least one.
    pub fn archived_spans(&self) -> &[Span] {
        &self.spans[self.first_archived..]
    }

    pub fn condition(&self) -> Condition {
        self.present().condition
    }

    pub fn set_condition(&mut self, now: Seconds, condition: Condition) {
        let mut span = self.span_from(now);
        span.condition = condition;
        let old = self.present();
        if condition.metering.report_day != old.condition.metering.report_day {
            span.moved_month = Some(MovedMonth {
                number: span.running_month(now),
                start: old.period_start(Period::Month, old.running_month(now)),
            });
        }
        self.spans.push(span);
    }

    pub fn reset_counters(&mut self, now: Seconds) {
        let mut span = self.span_from(now);
        span.counts_at_reset = span.counts_before;
        self.spans.push(span);
    }

    pub fn clear_archives(&mut self, now: Seconds) {
        self.first_archived = self.spans.len();
        self.spans.push(self.span_from(now));
    }

    pub fn lifetime_counts(&self, now: Seconds) -> Counts {
        self.lifetime_counts_in(self.present(), now)
    }

    /// At a time within `span`.
    pub fn lifetime_counts_in(&self, span: &Span, time: Seconds) -> Counts {
        let condition = &span.condition;
        let elapsed = time - span.from;
        let mut counts = span.counts_before;
        if !condition.powered {
            counts.off_time += elapsed;
            return counts;
        }
        counts.on_time += elapsed;
        for (index, circuit) in self.circuits.iter().enumerate() {
            let counted = &mut counts.circuits[index];
            if condition.is_counting(index) {
                let before = circuit.at(civil(span.from));
                let after = circuit.at(civil(time));
                let fault = condition.substituting_fault(index);
                let contract = &condition.metering.contract;
                contract.count(fault, before, after, elapsed, counted);
                counted.run_time += elapsed;
            } else if condition.metering.in_use[index] {
                counted.stop_time += elapsed;
            }
        }
        counts
    }

    pub fn measurements(&self, now: Seconds) -> Measurements {
        let span = self.present();
        let mut states = self.circuits.map(|circuit| circuit.at(civil(now)));
        for (index, state) in states.iter_mut().enumerate() {
            span.condition.substitute(index, state);
            if !span.condition.is_counting(index) {
                state.power = 0.0;
                state.mass_flow = 0.0;
            }
        }
        Measurements {
            metering: span.condition.metering,
            faults: span.condition.faults(),
            counts: self.lifetime_counts(now).since(&span.counts_at_reset),
            states,
        }
    }

    /// Temperatures and pressures between two times, weighted by mass.
    pub fn means(&self, from: Seconds, to: Seconds) -> [State; CIRCUITS] {
        array::from_fn(|index| mean_state(|time| self.metered_state(index, time), from, to))
    }

    fn metered_state(&self, circuit: usize, time: Seconds) -> State {
        let spans_begun = self.spans.partition_point(|span| span.from <= time);
        let span = &self.spans[spans_begun.saturating_sub(1)];
        let mut state = self.circuits[circuit].at(civil(time));
        span.condition.substitute(circuit, &mut state);
        state
    }

    fn present(&self) -> &Span {
        &self.spans[self.spans.len() - 1]
    }

    /// A span that carries on from the present one. A change goes there, leaving the past as it is.
    fn span_from(&self, now: Seconds) -> Span {
        Span {
            from: now,
            counts_before: self.lifetime_counts(now),
            ..*self.present()
        }
    }
}

fn mean_state(state_at: impl Fn(Seconds) -> State, from: Seconds, to: Seconds) -> State {
    let half_slices = 2 * SAMPLES_PER_PERIOD as i64;
    let samples: [State; SAMPLES_PER_PERIOD] = array::from_fn(|slice| {
        let middle = from + (to - from) * (2 * slice as i64 + 1) / half_slices;
        state_at(middle)
    });
    State {
        supply_temperature: mean_by_mass(&samples, |state| state.supply_temperature),
        return_temperature: mean_by_mass(&samples, |state| state.return_temperature),
        supply_pressure: mean_by_mass(&samples, |state| state.supply_pressure),
        return_pressure: mean_by_mass(&samples, |state| state.return_pressure),
        ..samples[0]
    }
}

fn mean_by_mass(samples: &[State], level: fn(&State) -> f64) -> f64 {
    let mut weighted_sum = 0.0;
    let mut weights = 0.0;
    for sample in samples {
        weighted_sum += level(sample) * sample.mass_flow;
        weights += sample.mass_flow;
    }
    weighted_sum / weights
}
