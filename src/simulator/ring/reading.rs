//! What a calculator with three circuits counts and measures. Pipes and systems are numbered from 1, as in the
//! manuals: pipes 1 and 2 are system 1, pipes 3 and 4 system 2, and pipes 5 and 6 belong to no system.

use std::array;

use super::image::Value;
use crate::simulator::plant::State;

pub const CIRCUITS: usize = 3;
const GJ_PER_GCAL: f64 = 4.1868;
const MPA_PER_KGF: f64 = 0.098_066_5;
const COLD_WATER_TEMPERATURE: f64 = 5.0;
const COLD_WATER_PRESSURE: f64 = 0.2;
/// For a supply and a return pipe. No two pipes read alike, so that a reader which mixes them up is caught.
const MASS_SHARE: [f64; 2] = [1.0, 0.985];
const DENSITY: [f64; 2] = [0.98, 0.992];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// On pipe 2.
    TemperatureSensor,
    /// On pipe 1, as are the next two.
    PressureSensor,
    FlowSensor,
    /// It stops system 1.
    EmptyPipe,
    BatteryLow,
    Hardware,
    PowerLost,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faults(pub u8);

impl Faults {
    pub fn with(self, fault: Fault) -> Self {
        Self(self.0 | 1 << fault as u8)
    }

    pub fn has(self, fault: Fault) -> bool {
        self.with(fault) == self
    }

    /// The vendor's word, from the bits that each fault sets in it.
    pub fn word(self, bits: &[(Fault, u32)]) -> u32 {
        bits.iter()
            .filter(|(fault, _)| self.has(*fault))
            .fold(0, |word, (_, bit)| word | bit)
    }
}

/// The settings that shape what is counted and how it is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metering {
    pub in_use: [bool; CIRCUITS],
    pub schemes: [u8; 2],
    pub gigajoules: bool,
    pub pressure_in_kgf: bool,
    pub report_day: u8,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub energy: f64,
    pub mass: f64,
    pub run_seconds: i64,
    pub stop_seconds: i64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub circuits: [Tally; CIRCUITS],
    pub on_seconds: i64,
    pub off_seconds: i64,
}

impl Counts {
    /// The growth since `earlier`. Timers tick in whole minutes, so that those of adjacent periods add up.
    pub fn since(&self, earlier: &Self) -> Self {
        let ticks = |now: i64, then: i64| (now / 60 - then / 60) * 60;
        let circuits = array::from_fn(|index| {
            let (now, then) = (self.circuits[index], earlier.circuits[index]);
            Tally {
                energy: now.energy - then.energy,
                mass: now.mass - then.mass,
                run_seconds: ticks(now.run_seconds, then.run_seconds),
                stop_seconds: ticks(now.stop_seconds, then.stop_seconds),
            }
        });
        Self {
            circuits,
            on_seconds: ticks(self.on_seconds, earlier.on_seconds),
            off_seconds: ticks(self.off_seconds, earlier.off_seconds),
        }
    }
}

/// Counters with the levels that go with them: the present, or one archive period.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub metering: Metering,
    pub faults: Faults,
    pub counts: Counts,
    pub states: [State; CIRCUITS],
}

impl Reading {
    pub fn has_pipe(&self, pipe: usize) -> bool {
        self.metering.in_use[(pipe - 1) / 2]
    }

    pub fn has_system(&self, system: usize) -> bool {
        self.metering.in_use[system - 1]
    }

    pub fn energy(&self, system: usize) -> Value {
        let energy = self.counts.circuits[system - 1].energy;
        self.of_system(
            system,
            Value::counter("system#_energy", energy, self.energy_scale()),
        )
    }

    pub fn total_energy(&self) -> Value {
        Value::counter(
            "total_energy",
            self.energy(1).amount + self.energy(2).amount,
            self.energy_scale(),
        )
    }

    pub fn power(&self, system: usize) -> Value {
        self.of_system(
            system,
            Value::level(
                "system#_power",
                self.states[system - 1].power,
                self.energy_scale(),
            ),
        )
    }

    pub fn total_power(&self) -> Value {
        Value::level(
            "total_power",
            self.power(1).amount + self.power(2).amount,
            self.energy_scale(),
        )
    }

    pub fn mass(&self, pipe: usize) -> Value {
        let mass = self.counts.circuits[(pipe - 1) / 2].mass * MASS_SHARE[(pipe - 1) % 2];
        self.of_pipe(pipe, Value::counter("pipe#_mass", mass, 1.0))
    }

    pub fn volume(&self, pipe: usize) -> Value {
        self.mass(pipe)
            .part("pipe#_volume", 1.0 / DENSITY[(pipe - 1) % 2])
    }

    pub fn mass_flow(&self, pipe: usize) -> Value {
        let flow = self.states[(pipe - 1) / 2].mass_flow * MASS_SHARE[(pipe - 1) % 2];
        self.of_pipe(pipe, Value::level("pipe#_mass_flow", flow, 1.0))
    }

    pub fn volume_flow(&self, pipe: usize) -> Value {
        self.mass_flow(pipe)
            .part("pipe#_volume_flow", 1.0 / DENSITY[(pipe - 1) % 2])
    }

    pub fn temperature(&self, pipe: usize) -> Value {
        let state = &self.states[(pipe - 1) / 2];
        let both = [state.supply_temperature, state.return_temperature];
        // Every circuit has the same temperatures in the plant; a shift tells them from each other.
        let temperature = both[(pipe - 1) % 2] - 3.0 * ((pipe - 1) / 2) as f64;
        self.of_pipe(pipe, Value::level("pipe#_temperature", temperature, 100.0))
    }

    pub fn temperature_difference(&self, system: usize) -> Value {
        let [supply, back] =
            [2 * system - 1, 2 * system].map(|pipe| self.temperature(pipe).steps().round());
        self.of_system(
            system,
            Value::level(
                "system#_temperature_difference",
                (supply - back) / 100.0,
                100.0,
            ),
        )
    }

    pub fn pressure(&self, pipe: usize) -> Value {
        let state = &self.states[(pipe - 1) / 2];
        let pressure = [state.supply_pressure, state.return_pressure][(pipe - 1) % 2]
            - 0.01 * (pipe - 1) as f64;
        self.of_pipe(
            pipe,
            Value::level("pipe#_pressure", pressure, self.pressure_scale()),
        )
    }

    pub fn cold_water_temperature(&self) -> Value {
        Value::level("cold_water_temperature", COLD_WATER_TEMPERATURE, 100.0)
    }

    pub fn cold_water_pressure(&self) -> Value {
        Value::level(
            "cold_water_pressure",
            COLD_WATER_PRESSURE,
            self.pressure_scale(),
        )
    }

    pub fn on_time(&self) -> Value {
        minutes("meter_run_time", self.counts.on_seconds)
    }

    pub fn off_time(&self) -> Value {
        minutes("meter_off_time", self.counts.off_seconds)
    }

    pub fn run_time(&self, system: usize) -> Value {
        self.of_system(
            system,
            minutes(
                "system#_run_time",
                self.counts.circuits[system - 1].run_seconds,
            ),
        )
    }

    pub fn stop_time(&self, system: usize) -> Value {
        self.of_system(
            system,
            minutes(
                "system#_stop_time",
                self.counts.circuits[system - 1].stop_seconds,
            ),
        )
    }

    /// How long pipes 5 and 6 have counted.
    pub fn extra_pipes_run_time(&self) -> Value {
        self.run_time(CIRCUITS).unnamed()
    }

    /// Of a Pt100, in milliohms (IEC 60751).
    pub fn resistance(&self, pipe: usize) -> f64 {
        let t = self.temperature(pipe).amount;
        if self.has_pipe(pipe) {
            100_000.0 * (1.0 + 3.9083e-3 * t - 5.775e-7 * t * t)
        } else {
            0.0
        }
    }

    /// Of a 4–20 mA sensor for 1.6 MPa, in microamperes.
    pub fn current(&self, pipe: usize) -> f64 {
        if self.has_pipe(pipe) {
            4000.0 + 10_000.0 * self.pressure(pipe).amount
        } else {
            0.0
        }
    }

    fn energy_scale(&self) -> f64 {
        if self.metering.gigajoules {
            GJ_PER_GCAL
        } else {
            1.0
        }
    }

    fn pressure_scale(&self) -> f64 {
        if self.metering.pressure_in_kgf {
            1000.0 / MPA_PER_KGF
        } else {
            10_000.0
        }
    }

    fn of_pipe(&self, pipe: usize, value: Value) -> Value {
        if self.has_pipe(pipe) {
            value.on_channel(pipe)
        } else {
            0.into()
        }
    }

    fn of_system(&self, system: usize, value: Value) -> Value {
        if self.has_system(system) {
            value.on_channel(system)
        } else {
            0.into()
        }
    }
}

fn minutes(name: &'static str, seconds: i64) -> Value {
    Value::counter(name, seconds as f64 / 3600.0, 60.0)
}
