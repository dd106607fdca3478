//! The conditions under which the meter has worked, and what it has counted under them.
//!
//! All times are the site's.

use super::element::{Element, Input, Parameter, Pipe};
use super::scheme::Scheme;
use crate::simulator::history::options::Choices;
use crate::simulator::history::period::{HOUR, Seconds, Span, wall_time};
use crate::simulator::plant::{Circuit, State};

/// t/h
const NOMINAL_FLOWS: [f64; 2] = [8.0, 3.0];
const HOT_WATER_SHARE: f64 = 0.12;
/// Of the circuit's volume, on the additional input.
pub const ADDITIONAL_SHARE: f64 = 0.021;

/// Faults strike the first input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// That of the return pipe, where the scheme has one.
    TemperatureSensor,
    /// That of the supply pipe, like the two faults of flow.
    PressureSensor,
    FlowLow,
    /// The flow is beyond the sensor's range.
    FlowSensor,
}

pub const FAULTS: Choices<Option<Fault>> = &[
    ("temperature_sensor", Some(Fault::TemperatureSensor)),
    ("pressure_sensor", Some(Fault::PressureSensor)),
    ("flow_low", Some(Fault::FlowLow)),
    ("flow_sensor", Some(Fault::FlowSensor)),
    ("none", None),
];

/// They hold from `start` until the next conditions begin.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    pub start: Seconds,
    /// Until then the meter has no power: it counts nothing and writes nothing.
    pub off_until: Seconds,
    pub fault: Option<Fault>,
    pub scheme: Scheme,
}

impl Conditions {
    fn fault_of(&self, input: Input) -> Option<Fault> {
        self.fault.filter(|_| input == Input::First)
    }

    fn powered_part(&self, span: Span) -> Span {
        Span {
            start: self.off_until.clamp(span.start, span.end),
            end: span.end,
        }
    }
}

/// A time in which the conditions did not change.
struct Stretch {
    conditions: Conditions,
    span: Span,
}

pub struct Timeline {
    circuits: [Circuit; 2],
    since: Seconds,
    /// Oldest first.
    past: Vec<Conditions>,
    current: Conditions,
}

/// The share of a circuit's flow that a pipe's sensor shows. No two are alike, so a mix-up shows,
/// and the return's is the greater, which makes Mг negative.
pub fn flow_share(pipe: Pipe) -> f64 {
    match pipe {
        Pipe::Supply => 1.0,
        Pipe::Return => 1.004,
        Pipe::Third => 0.07,
    }
}

impl Timeline {
    pub fn new(seed: u32, since: Seconds, scheme: Scheme) -> Self {
        Self {
            circuits: NOMINAL_FLOWS.map(|flow| Circuit::new(flow, seed, wall_time(since))),
            since,
            past: Vec::new(),
            current: Conditions {
                start: since,
                off_until: since,
                fault: None,
                scheme,
            },
        }
    }

    pub fn current(&self) -> Conditions {
        self.current
    }

    /// Ends the current conditions and gives the next to be altered.
    pub fn change(&mut self, now: Seconds) -> &mut Conditions {
        if self.current.start < now {
            self.past.push(self.current);
            self.current.start = now;
        }
        &mut self.current
    }

    pub fn plant(&self, input: Input, time: Seconds) -> State {
        self.circuits[input.index()].at(wall_time(time))
    }

    /// The fault, or its absence, of each stretch of `span`.
    pub fn faults_during(&self, span: Span) -> Vec<Option<Fault>> {
        let stretches = self.stretches(span).into_iter();
        stretches.map(|stretch| stretch.conditions.fault).collect()
    }

    /// All that a counter had counted by a time, in Gcal, m³, t or hours.
    pub fn count(&self, element: Element, until: Seconds) -> f64 {
        let life = Span {
            start: self.since,
            end: until,
        };
        let stretches = self.stretches(life).into_iter();
        stretches.map(|stretch| self.growth(element, stretch)).sum()
    }

    /// The hours without power, of low flow, of high flow, of a failed thermometer and of a small
    /// difference (section 5.2, note 3).
    pub fn durations(&self, input: Input, span: Span) -> [u16; 5] {
        let mut hours = [0; 5];
        for Stretch { conditions, span } in self.stretches(span) {
            let powered = hours_in(conditions.powered_part(span));
            hours[0] += hours_in(span) - powered;
            match conditions.fault_of(input) {
                Some(Fault::FlowLow) => hours[1] += powered,
                Some(Fault::FlowSensor) => hours[2] += powered,
                Some(Fault::TemperatureSensor) => hours[3] += powered,
                Some(Fault::PressureSensor) | None => {}
            }
        }
        hours.map(|count| count.min(u16::MAX.into()) as u16)
    }

    fn growth(&self, element: Element, stretch: Stretch) -> f64 {
        let Stretch { conditions, span } = stretch;
        if !conditions.scheme.has(element) {
            return 0.0;
        }
        let span = conditions.powered_part(span);
        let fault = conditions.fault_of(element.input);
        let counts_flow = !matches!(fault, Some(Fault::FlowLow | Fault::FlowSensor));
        let counts_heat = counts_flow && fault != Some(Fault::TemperatureSensor);

        let before = self.plant(element.input, span.start);
        let after = self.plant(element.input, span.end);
        let volume = after.volume - before.volume;
        let mass = after.mass - before.mass;
        let energy = after.energy - before.energy;
        match element.parameter {
            Parameter::Volume(pipe) if counts_flow => volume * flow_share(pipe),
            Parameter::Mass(pipe) if counts_flow => mass * flow_share(pipe),
            Parameter::DrawnMass if counts_flow => mass * (1.0 - flow_share(Pipe::Return)),
            Parameter::Energy if counts_heat => energy,
            Parameter::HotWaterEnergy if counts_heat => energy * HOT_WATER_SHARE,
            Parameter::RunTime if counts_heat => hours_in(span) as f64,
            Parameter::StopTime if !counts_heat => hours_in(span) as f64,
            Parameter::AdditionalInput => volume * ADDITIONAL_SHARE,
            _ => 0.0,
        }
    }

    /// Oldest first.
    fn stretches(&self, span: Span) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        let mut end = span.end;
        for &conditions in self.past.iter().chain([&self.current]).rev() {
            let start = conditions.start.max(span.start);
            if start < end {
                let span = Span { start, end };
                stretches.push(Stretch { conditions, span });
                end = start;
            }
        }
        stretches.reverse();
        stretches
    }
}

/// The meter counts whole hours. Each goes to the conditions in which it ends.
fn hours_in(span: Span) -> i64 {
    span.end.div_euclid(HOUR) - span.start.div_euclid(HOUR)
}
