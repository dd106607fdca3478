//! The value and the quality of each element, now or in a record.

use super::archive::Record;
use super::element::{Element, Input, Listing, Parameter, Pipe};
use super::scheme::Scheme;
use super::state::Vkt7;
use super::timeline::{ADDITIONAL_SHARE, Fault, flow_share};
use crate::simulator::history::period::{HOUR, Seconds, Span};
use crate::simulator::plant::State;

/// What stands in place of a value that is out of range. It could pass for a measurement.
const OUT_OF_RANGE_LEVEL: i32 = 1234;
const OUT_OF_RANGE_FLOW: f32 = 12.34;
/// The share of its flow that is left to a circuit under `flow_low`.
const LOW_FLOW_SHARE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// To be divided as the properties say.
    Scaled(i32),
    Float(f32),
    Mark(u8),
    Hours([u16; 5]),
}

/// Section 4.5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    Good,
    /// Another element has an abnormal situation.
    SituationElsewhere,
    Situation {
        code: u8,
    },
    OutOfRange {
        code: u8,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub value: Value,
    pub quality: Quality,
}

/// One set of values that the meter can be asked for.
pub struct View {
    pub listing: Listing,
    pub scheme: Scheme,
    /// The site's time over which the counters grew.
    counted: Span,
    /// The site's times whose mean gives the levels.
    sampled: Vec<Seconds>,
    /// The fault, or its absence, of each stretch of the time in view.
    faults: Vec<Option<Fault>>,
}

impl Vkt7 {
    /// The current values, or the current totals.
    pub fn live_view(&self, listing: Listing) -> View {
        let conditions = self.timeline.current();
        View {
            listing,
            scheme: conditions.scheme,
            counted: self.totalled(),
            sampled: vec![self.now],
            faults: vec![conditions.fault],
        }
    }

    /// A record's period, or the totals at its end.
    pub fn record_view(&self, record: Record, listing: Listing) -> View {
        let mut counted = record.gathered;
        if listing == Listing::Totals {
            counted.start = record.totals_since;
        }
        let middle = record.gathered.end - record.span.length() / 2;
        let sampled = if record.span.length() == HOUR {
            vec![middle]
        } else {
            // Four samples six hours apart cancel the daily wave.
            [-9, -3, 3, 9].map(|hours| middle + hours * HOUR).to_vec()
        };
        View {
            listing,
            scheme: record.scheme,
            counted,
            sampled,
            faults: self.timeline.faults_during(record.gathered),
        }
    }

    /// `None` where the scheme lacks the element, or it has no meaning in this view.
    pub fn sample(&self, view: &View, element: Element) -> Option<Sample> {
        let is_active = self.settings.is_active(element, view.scheme);
        if !is_active || !element.parameter.is_in(view.listing) {
            return None;
        }
        let quality = view.quality(element);
        let value = match (quality, element.parameter) {
            (Quality::OutOfRange { .. }, Parameter::Flow(_)) => Value::Float(OUT_OF_RANGE_FLOW),
            (Quality::OutOfRange { .. }, _) => Value::Scaled(OUT_OF_RANGE_LEVEL),
            (Quality::Good, Parameter::SituationMark) => Value::Mark(b' '),
            (_, Parameter::SituationMark) => Value::Mark(b'*'),
            _ => self.value(view, element),
        };
        Some(Sample { value, quality })
    }

    fn value(&self, view: &View, element: Element) -> Value {
        let scale = self.settings.scale_of(element);
        let count_at = |time| self.timeline.count(element, time);
        match element.parameter {
            Parameter::Durations => {
                Value::Hours(self.timeline.durations(element.input, view.counted))
            }
            Parameter::Flow(pipe) => {
                Value::Float((self.flow(view, element.input) * flow_share(pipe)) as f32)
            }
            Parameter::AdditionalInput if view.listing == Listing::Current => {
                Value::Float((self.flow(view, element.input) * ADDITIONAL_SHARE) as f32)
            }
            Parameter::AdditionalInput => {
                Value::Float((count_at(view.counted.end) - count_at(view.counted.start)) as f32)
            }
            parameter if parameter.is_level() => {
                Value::Scaled((self.mean_level(view, element) * scale).round() as i32)
            }
            _ => {
                // Rounding both ends makes the records add up to the totals exactly.
                let before = (count_at(view.counted.start) * scale) as i64;
                let after = (count_at(view.counted.end) * scale) as i64;
                Value::Scaled((after - before) as i32)
            }
        }
    }

    fn flow(&self, view: &View, input: Input) -> f64 {
        let flow = self.timeline.plant(input, self.now).volume_flow;
        if input == Input::First && view.faults.contains(&Some(Fault::FlowLow)) {
            return flow * LOW_FLOW_SHARE;
        }
        flow
    }

    fn mean_level(&self, view: &View, element: Element) -> f64 {
        let mut sum = 0.0;
        for &time in &view.sampled {
            sum += level(element, &self.timeline.plant(element.input, time));
        }
        sum / view.sampled.len() as f64
    }
}

/// In °C or MPa. The second input runs cooler and at a lower pressure, so that a mix-up shows.
fn level(element: Element, plant: &State) -> f64 {
    let cooler = 4.0 * element.input.index() as f64;
    let lower = 0.05 * element.input.index() as f64;
    let difference = plant.supply_temperature - plant.return_temperature;
    match element.parameter {
        Parameter::Temperature(Pipe::Supply) => plant.supply_temperature - cooler,
        Parameter::Temperature(Pipe::Return) => plant.return_temperature - cooler,
        Parameter::Temperature(Pipe::Third) => 55.0 + 0.2 * difference - cooler,
        Parameter::Difference => difference,
        Parameter::ColdWaterTemperature => 20.0 - 0.6 * difference,
        // Below zero all winter.
        Parameter::OutdoorTemperature => 50.0 - 2.4 * difference,
        Parameter::Pressure(Pipe::Supply) => plant.supply_pressure - lower,
        Parameter::Pressure(_) => plant.return_pressure - lower,
        // The additional pressure.
        _ => 0.6 * plant.return_pressure,
    }
}

impl View {
    fn quality(&self, element: Element) -> Quality {
        let mut quality = Quality::Good;
        if element.input != Input::First {
            return quality;
        }
        for &fault in self.faults.iter().flatten() {
            let code = situation_code(fault);
            // A mean is out of range only if nothing was measured in the whole period.
            let is_lasting = self.faults.iter().all(|other| *other == Some(fault));
            if is_lasting && self.puts_out_of_range(fault, element.parameter) {
                return Quality::OutOfRange { code };
            }
            if self.strikes(fault, element.parameter) {
                quality = Quality::Situation { code };
            } else if quality == Quality::Good {
                quality = Quality::SituationElsewhere;
            }
        }
        quality
    }

    fn puts_out_of_range(&self, fault: Fault, parameter: Parameter) -> bool {
        // The current difference goes on looking sound beside a failed thermometer.
        let is_lost_difference = fault == Fault::TemperatureSensor
            && parameter == Parameter::Difference
            && self.listing == Listing::Period;
        is_lost_difference || (fault != Fault::FlowLow && parameter == self.sensor(fault))
    }

    /// Whether the parameter gets the fault's code as its own.
    fn strikes(&self, fault: Fault, parameter: Parameter) -> bool {
        match parameter {
            Parameter::Energy => fault != Fault::PressureSensor,
            Parameter::Volume(Pipe::Supply) | Parameter::Mass(Pipe::Supply) => {
                matches!(fault, Fault::FlowLow | Fault::FlowSensor)
            }
            _ => parameter == self.sensor(fault),
        }
    }

    fn sensor(&self, fault: Fault) -> Parameter {
        match fault {
            Fault::TemperatureSensor if self.scheme == Scheme::SupplyOnly => {
                Parameter::Temperature(Pipe::Supply)
            }
            Fault::TemperatureSensor => Parameter::Temperature(Pipe::Return),
            Fault::PressureSensor => Parameter::Pressure(Pipe::Supply),
            Fault::FlowLow | Fault::FlowSensor => Parameter::Flow(Pipe::Supply),
        }
    }
}

/// The manual lists no codes. A real meter shows 4 on volumes, masses and heat.
fn situation_code(fault: Fault) -> u8 {
    match fault {
        Fault::TemperatureSensor => 2,
        Fault::FlowSensor => 3,
        Fault::FlowLow => 4,
        Fault::PressureSensor => 7,
    }
}
