//! What a correct reader makes of the meter's values.

use super::archive::Record;
use super::element::{Element, Input, LAST_NUMBER, Listing, Parameter, Pipe};
use super::settings::Firmware;
use super::state::Vkt7;
use super::values::{Quality, Sample, Value, View};
use crate::simulator::history::expected::{mark_bad_points, shortest_decimal};
use crate::simulator::history::period::{Period, wall_time};
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, Points};

const PIPES_PER_INPUT: usize = 3;
const DURATIONS: [&str; 5] = [
    "power_off",
    "low_flow",
    "high_flow",
    "fault",
    "low_difference",
];

/// An element that a view has.
struct Present {
    element: Element,
    sample: Sample,
}

impl Vkt7 {
    pub fn expected_live(&self) -> ExpectedLive {
        let has_full_clock = self.settings.firmware >= Firmware::V2_7;
        let mut live = ExpectedLive {
            serial: self.settings.address.to_string(),
            meter_time: has_full_clock.then(|| wall_time(self.clock())),
            ..ExpectedLive::default()
        };
        for total in self.present(&self.live_view(Listing::Totals)) {
            self.add_points(&mut live.values, &total);
        }
        let mut faulty = Vec::new();
        for current in self.present(&self.live_view(Listing::Current)) {
            self.add_points(&mut live.values, &current);
            match current.sample.quality {
                Quality::Good | Quality::SituationElsewhere => {}
                Quality::Situation { .. } => faulty.extend(spoiled_points(current.element)),
                Quality::OutOfRange { .. } => {
                    faulty.extend(spoiled_points(current.element));
                    live.alarms.push(alarm(current.element.parameter).into());
                }
            }
        }
        let faulty: Vec<&str> = faulty.iter().map(String::as_str).collect();
        mark_bad_points(&mut live, &faulty);
        live
    }

    pub fn expected_record(&self, period: Period, record: Record) -> ExpectedRecord {
        let mut expected = ExpectedRecord {
            start: wall_time(record.span.start),
            end: wall_time(record.span.end),
            consumption: Points::new(),
            totals: Points::new(),
            values: Points::new(),
        };
        for present in self.present(&self.record_view(record, Listing::Period)) {
            if matches!(present.sample.quality, Quality::OutOfRange { .. }) {
                continue;
            }
            if present.element.parameter.is_level() {
                self.add_points(&mut expected.values, &present);
            } else {
                self.add_points(&mut expected.consumption, &present);
            }
        }
        if period == Period::Month {
            for total in self.present(&self.record_view(record, Listing::Totals)) {
                self.add_points(&mut expected.totals, &total);
            }
        }
        expected
    }

    fn present(&self, view: &View) -> Vec<Present> {
        let mut present = Vec::new();
        for element in (0..=LAST_NUMBER).filter_map(Element::of_number) {
            if let Some(sample) = self.sample(view, element) {
                present.push(Present { element, sample });
            }
        }
        present
    }

    fn add_points(&self, points: &mut Points, present: &Present) {
        let element = present.element;
        let value = match present.sample.value {
            Value::Scaled(number) => f64::from(number) / self.settings.scale_of(element),
            Value::Float(number) => shortest_decimal(number),
            Value::Mark(_) => return,
            Value::Hours(hours) => {
                for (kind, count) in DURATIONS.into_iter().zip(hours) {
                    let name = system_point(element.input, &format!("{kind}_time"));
                    points.insert(name, count.into());
                }
                return;
            }
        };
        if let Some(name) = point_name(element) {
            points.insert(name, value);
        }
    }
}

fn point_name(element: Element) -> Option<String> {
    let input = element.input;
    let name = match element.parameter {
        Parameter::Temperature(pipe) => pipe_point(input, pipe, "temperature"),
        Parameter::Volume(pipe) => pipe_point(input, pipe, "volume"),
        Parameter::Mass(pipe) => pipe_point(input, pipe, "mass"),
        Parameter::Pressure(pipe) => pipe_point(input, pipe, "pressure"),
        Parameter::Flow(pipe) => pipe_point(input, pipe, "volume_flow"),
        Parameter::Energy => system_point(input, "energy"),
        Parameter::HotWaterEnergy => system_point(input, "hot_water_energy"),
        Parameter::Difference => system_point(input, "temperature_difference"),
        Parameter::RunTime => system_point(input, "run_time"),
        Parameter::StopTime => system_point(input, "stop_time"),
        Parameter::ColdWaterTemperature => "cold_water_temperature".into(),
        Parameter::OutdoorTemperature => "outdoor_temperature".into(),
        Parameter::DrawnMass
        | Parameter::SituationMark
        | Parameter::Durations
        | Parameter::AdditionalInput
        | Parameter::AdditionalPressure => return None,
    };
    Some(name)
}

fn pipe_point(input: Input, pipe: Pipe, quantity: &str) -> String {
    let number = input.index() * PIPES_PER_INPUT + pipe as usize + 1;
    format!("pipe{number}_{quantity}")
}

fn system_point(input: Input, quantity: &str) -> String {
    format!("system{}_{quantity}", input.index() + 1)
}

/// The point of a failed sensor, and the difference that is computed from it.
fn spoiled_points(element: Element) -> Vec<String> {
    let mut names = Vec::from_iter(point_name(element));
    if let Parameter::Temperature(Pipe::Supply | Pipe::Return) = element.parameter {
        names.push(system_point(element.input, "temperature_difference"));
    }
    names
}

/// For a current value that is out of range.
fn alarm(parameter: Parameter) -> &'static str {
    match parameter {
        Parameter::Flow(_) => "flow_sensor_fault",
        Parameter::Pressure(_) => "pressure_out_of_range",
        _ => "temperature_out_of_range",
    }
}
