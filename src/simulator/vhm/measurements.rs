//! Measured values in the meter's own counts (4.1), its status (4.2), and the points that they stand for.

use super::Vhm;
use super::firmware::Firmware;
use crate::simulator::history::incident::Fault;
use crate::simulator::history::period::wall_time;
use crate::simulator::history::stretch::Counters;
use crate::simulator::history::truth::{grade, points};
use crate::simulator::meter::{ExpectedLive, Points};

/// Counts of an energy register to one Gcal, GJ or MWh.
pub const REGISTER_COUNTS: f64 = 10_000.0;
/// Counts of the power register to one Gcal/h, GJ/h or MW.
const POWER_COUNTS: f64 = 100_000.0;

pub fn hundredths(degrees: f64) -> i16 {
    (degrees * 100.0).round() as i16
}

pub fn temperature_points(supply: f64, back: f64) -> Points {
    let held = |degrees| f64::from(hundredths(degrees)) / 100.0;
    points([
        ("pipe1_temperature", held(supply)),
        ("pipe2_temperature", held(back)),
    ])
}

/// The counters as the meter sends them; all but energy are in litres and kilograms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub energy: u32,
    pub volume: u32,
    pub mass: u32,
    pub pulses: [u32; 4],
}

impl Tally {
    pub fn new(totals: &Counters, counts_per_gigacalorie: f64) -> Self {
        // By way of u64, so that a counter rolls over and does not stick at its largest value.
        let count = |value: f64| value as u64 as u32;
        Self {
            energy: count(totals.energy * counts_per_gigacalorie),
            volume: count(totals.volume * 1000.0),
            mass: count(totals.mass * 1000.0),
            pulses: totals.pulses.map(|volume| count(volume * 1000.0)),
        }
    }
}

/// The codes of table 25.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Status {
    flow: u8,
    inlet: u8,
    outlet: u8,
    difference: u8,
    magnet: u8,
}

impl Status {
    /// The flow fell below its minimum now and then, and each time came back.
    pub fn routine(later: u64) -> Self {
        Self {
            flow: (later % 2) as u8,
            ..Self::default()
        }
    }

    pub fn event_bytes(self) -> [u8; 5] {
        [
            self.flow,
            self.inlet,
            self.outlet,
            self.difference,
            self.magnet,
        ]
    }

    pub fn register(self, firmware: &Firmware) -> u32 {
        let (f, d) = if firmware.nibbles_by_letter {
            (self.flow, self.difference)
        } else {
            (self.difference, self.flow)
        };
        [self.magnet, f, self.inlet, self.outlet, d]
            .into_iter()
            .fold(0, |word, nibble| (word << 4) | u32::from(nibble))
    }
}

impl Vhm {
    /// The status, its alarm and the points that it spoils.
    fn condition(&self) -> (Status, Option<&'static str>, &'static [&'static str]) {
        let clear = Status::default();
        match self.history.current().fault {
            Some(Fault::TemperatureSensor) => (
                Status {
                    outlet: 3,
                    difference: 4,
                    ..clear
                },
                Some("temperature_sensor_fault"),
                &["pipe2_temperature", "system1_temperature_difference"],
            ),
            Some(Fault::FlowSensor) => (
                Status { flow: 5, ..clear },
                Some("flow_sensor_fault"),
                &["pipe1_volume_flow", "pipe1_mass_flow"],
            ),
            Some(Fault::EmptyPipe) => (Status { flow: 7, ..clear }, Some("empty_pipe"), &[]),
            Some(Fault::ReverseFlow) => (Status { flow: 3, ..clear }, Some("reverse_flow"), &[]),
            Some(Fault::Tamper) => (Status { magnet: 3, ..clear }, Some("tamper"), &[]),
            _ => (clear, None, &[]),
        }
    }

    pub(super) fn status(&self) -> Status {
        self.condition().0
    }

    pub(super) fn live_tally(&self) -> Tally {
        let totals = if self.glitches.zeroes_totals() {
            Counters::default()
        } else {
            self.history.totals()
        };
        Tally::new(
            &totals,
            REGISTER_COUNTS * self.settings.units_per_gigacalorie(),
        )
    }

    /// Power, volume flow and mass flow.
    pub(super) fn rates(&self) -> [u32; 3] {
        let sensed = self.history.sensed();
        let power = sensed.power * POWER_COUNTS * self.settings.units_per_gigacalorie();
        [
            power,
            sensed.volume_flow * 1000.0,
            sensed.mass_flow * 1000.0,
        ]
        .map(|rate| rate.round() as u32)
    }

    pub(super) fn counter_points(&self, tally: &Tally, counts_per_gigacalorie: f64) -> Points {
        let mut counters = points([
            (
                "system1_energy",
                f64::from(tally.energy) / counts_per_gigacalorie,
            ),
            ("pipe1_volume", f64::from(tally.volume) / 1000.0),
            ("pipe1_mass", f64::from(tally.mass) / 1000.0),
        ]);
        for ((number, litres), is_input) in (1..)
            .zip(tally.pulses)
            .zip(self.settings.pulse_inputs(&self.firmware))
        {
            if is_input {
                counters.insert(format!("pulse{number}_volume"), f64::from(litres) / 1000.0);
            }
        }
        counters
    }

    pub(super) fn expected_live(&self) -> ExpectedLive {
        let units = self.settings.units_per_gigacalorie();
        let sensed = self.history.sensed();
        let mut values = self.counter_points(&self.live_tally(), REGISTER_COUNTS * units);
        values.extend(temperature_points(
            sensed.supply_temperature,
            sensed.return_temperature,
        ));
        let difference =
            hundredths(sensed.supply_temperature) - hundredths(sensed.return_temperature);
        values.insert(
            "system1_temperature_difference".into(),
            f64::from(difference) / 100.0,
        );
        if self.firmware.has_rates {
            let [power, volume_flow, mass_flow] = self.rates().map(f64::from);
            values.extend(points([
                ("system1_power", power / (POWER_COUNTS * units)),
                ("pipe1_volume_flow", volume_flow / 1000.0),
                ("pipe1_mass_flow", mass_flow / 1000.0),
            ]));
        }
        let (_, alarm, faulty) = self.condition();
        let mut live = ExpectedLive {
            serial: format!("{:08}", self.serial),
            meter_time: Some(wall_time(self.history.clock())),
            values,
            alarms: alarm.into_iter().map(String::from).collect(),
            ..ExpectedLive::default()
        };
        grade(&mut live, faulty);
        live
    }
}
