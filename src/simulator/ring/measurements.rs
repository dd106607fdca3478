//! What a calculator shows of its pipes and systems.
//!
//! Both are numbered from 1, as in the manuals: pipes 1 and 2 are system 1, pipes 3 and 4 system 2,
//! and pipes 5 and 6 belong to no system. No two pipes read alike, so that a reader which mixes
//! them up is caught.

use super::calendar::{HOUR, Seconds};
use super::contract::Contract;
use super::counts::SUPPLY_DENSITY;
use super::counts::{CIRCUITS, Counts};
use super::faults::{Fault, FaultSet};
use super::value::Value;
use crate::simulator::plant::State;

const GJ_PER_GCAL: f64 = 4.1868;
/// In one kgf/cm².
const MPA_PER_KGF: f64 = 0.098_066_5;
const STEPS_PER_DEGREE: f64 = 100.0;
const STEPS_PER_MPA: f64 = 10_000.0;
const STEPS_PER_KGF: f64 = 1000.0;
const MINUTES_PER_HOUR: f64 = 60.0;

const COLD_WATER_TEMPERATURE: f64 = 5.0;
const COLD_WATER_PRESSURE: f64 = 0.2;

/// Every circuit has the same temperatures and pressures in the plant; shifts tell them apart.
const DEGREES_LESS_PER_CIRCUIT: f64 = 3.0;
const MPA_LESS_PER_PIPE: f64 = 0.01;

/// The settings that shape what is counted and how it is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metering {
    pub in_use: [bool; CIRCUITS],
    /// The code of each system's measuring scheme.
    pub schemes: [u8; 2],
    pub energy_unit: EnergyUnit,
    pub pressure_unit: PressureUnit,
    pub report_day: u8,
    pub contract: Contract,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EnergyUnit {
    Gcal,
    Gj,
}

impl EnergyUnit {
    /// The codes that both families store, by the names of the `energy_unit` option.
    pub const CODES: &[(&str, u16)] = &[("gcal", 0), ("gj", 1)];

    pub fn from_code(code: u8) -> Self {
        match code {
            1 => Self::Gj,
            _ => Self::Gcal,
        }
    }

    pub fn steps_per_gcal(self) -> f64 {
        match self {
            Self::Gcal => 1.0,
            Self::Gj => GJ_PER_GCAL,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PressureUnit {
    Mpa,
    Kgf,
}

impl PressureUnit {
    fn steps_per_mpa(self) -> f64 {
        match self {
            Self::Mpa => STEPS_PER_MPA,
            Self::Kgf => STEPS_PER_KGF / MPA_PER_KGF,
        }
    }
}

/// Which of a circuit's two pipes.
#[derive(Clone, Copy)]
enum Side {
    Supply,
    Return,
}

impl Side {
    fn of(pipe: usize) -> Self {
        if pipe.is_multiple_of(2) {
            Self::Return
        } else {
            Self::Supply
        }
    }

    /// The part of the circuit's mass that passes here.
    fn mass_share(self) -> f64 {
        match self {
            Self::Supply => 1.0,
            Self::Return => 0.985,
        }
    }

    /// t/m³
    fn density(self) -> f64 {
        match self {
            Self::Supply => SUPPLY_DENSITY,
            Self::Return => 0.992,
        }
    }
}

/// Circuits are indexed from 0.
fn circuit_of(pipe: usize) -> usize {
    (pipe - 1) / 2
}

pub fn supply_pipe(system: usize) -> usize {
    2 * system - 1
}

pub fn return_pipe(system: usize) -> usize {
    2 * system
}

/// Counters with the levels that go with them: the present, or one archive period.
#[derive(Clone, Copy, Debug)]
pub struct Measurements {
    pub metering: Metering,
    pub faults: FaultSet,
    pub counts: Counts,
    pub states: [State; CIRCUITS],
}

/// Of the systems.
impl Measurements {
    pub fn has_system(&self, system: usize) -> bool {
        self.metering.in_use[system - 1]
    }

    pub fn energy(&self, system: usize) -> Value {
        let gcal = self.counts.circuits[system - 1].energy;
        let value = Value::counter("system#_energy", gcal, self.steps_per_gcal());
        self.of_system(system, value)
    }

    pub fn power(&self, system: usize) -> Value {
        let power = self.states[system - 1].power;
        let value = Value::level("system#_power", power, self.steps_per_gcal());
        self.of_system(system, value)
    }

    /// Between the two temperatures as they are stored.
    pub fn temperature_difference(&self, system: usize) -> Value {
        let supply_steps = self.temperature(supply_pipe(system)).steps().round();
        let return_steps = self.temperature(return_pipe(system)).steps().round();
        let degrees = (supply_steps - return_steps) / STEPS_PER_DEGREE;
        let value = Value::level("system#_temperature_difference", degrees, STEPS_PER_DEGREE);
        self.of_system(system, value)
    }

    pub fn run_time(&self, system: usize) -> Value {
        let time = self.counts.circuits[system - 1].run_time;
        self.of_system(system, timer("system#_run_time", time))
    }

    pub fn stop_time(&self, system: usize) -> Value {
        let time = self.counts.circuits[system - 1].stop_time;
        self.of_system(system, timer("system#_stop_time", time))
    }

    pub fn of_system(&self, system: usize, value: Value) -> Value {
        if self.has_system(system) {
            value.on_channel(system)
        } else {
            Value::ZERO
        }
    }
}

/// Of the pipes.
impl Measurements {
    pub fn has_pipe(&self, pipe: usize) -> bool {
        self.metering.in_use[circuit_of(pipe)]
    }

    pub fn mass(&self, pipe: usize) -> Value {
        let mut tonnes = self.unlevelled_mass(pipe);
        let levelled = self.counts.circuits[circuit_of(pipe)].levelled_mass;
        tonnes += levelled * (1.0 - Side::of(pipe).mass_share());
        self.of_pipe(pipe, Value::counter("pipe#_mass", tonnes, 1.0))
    }

    pub fn volume(&self, pipe: usize) -> Value {
        let volume_per_tonne = 1.0 / Side::of(pipe).density();
        let volume = self.unlevelled_mass(pipe) * volume_per_tonne;
        self.of_pipe(pipe, Value::counter("pipe#_volume", volume, 1.0))
    }

    pub fn mass_flow(&self, pipe: usize) -> Value {
        let flow = if self.faults.has_on_pipe(Fault::MassesLevelled, pipe) {
            self.unlevelled_mass_flow(pipe - 1)
        } else {
            self.unlevelled_mass_flow(pipe)
        };
        self.of_pipe(pipe, Value::level("pipe#_mass_flow", flow, 1.0))
    }

    pub fn volume_flow(&self, pipe: usize) -> Value {
        let volume_per_tonne = 1.0 / Side::of(pipe).density();
        let flow = self.unlevelled_mass_flow(pipe) * volume_per_tonne;
        self.of_pipe(pipe, Value::level("pipe#_volume_flow", flow, 1.0))
    }

    pub fn temperature(&self, pipe: usize) -> Value {
        let circuit = circuit_of(pipe);
        let in_plant = match Side::of(pipe) {
            Side::Supply => self.states[circuit].supply_temperature,
            Side::Return => self.states[circuit].return_temperature,
        };
        let degrees = in_plant - DEGREES_LESS_PER_CIRCUIT * circuit as f64;
        let value = Value::level("pipe#_temperature", degrees, STEPS_PER_DEGREE);
        self.of_pipe(pipe, value)
    }

    pub fn pressure(&self, pipe: usize) -> Value {
        let circuit = circuit_of(pipe);
        let in_plant = match Side::of(pipe) {
            Side::Supply => self.states[circuit].supply_pressure,
            Side::Return => self.states[circuit].return_pressure,
        };
        let mpa = in_plant - MPA_LESS_PER_PIPE * (pipe - 1) as f64;
        let value = Value::level("pipe#_pressure", mpa, self.steps_per_mpa());
        self.of_pipe(pipe, value)
    }

    /// How long pipes 5 and 6 have counted.
    pub fn extra_pipes_run_time(&self) -> Value {
        self.run_time(CIRCUITS).unnamed()
    }

    /// Levelling leaves the volumes alone, so they follow from this.
    fn unlevelled_mass(&self, pipe: usize) -> f64 {
        let counts = &self.counts.circuits[circuit_of(pipe)];
        match Side::of(pipe) {
            Side::Supply => counts.mass + counts.substituted_mass,
            Side::Return => counts.mass * Side::Return.mass_share(),
        }
    }

    fn unlevelled_mass_flow(&self, pipe: usize) -> f64 {
        let flow = self.states[circuit_of(pipe)].mass_flow;
        // A circuit that is not counting has no flow to replace.
        if flow > 0.0 && self.faults.substitutes_flow(pipe) {
            return self.metering.contract.mass_flow();
        }
        flow * Side::of(pipe).mass_share()
    }

    fn of_pipe(&self, pipe: usize, value: Value) -> Value {
        if self.has_pipe(pipe) {
            value.on_channel(pipe)
        } else {
            Value::ZERO
        }
    }
}

/// Of the whole calculator.
impl Measurements {
    pub fn total_energy(&self) -> Value {
        let gcal = self.energy(1).amount + self.energy(2).amount;
        Value::counter("total_energy", gcal, self.steps_per_gcal())
    }

    pub fn total_power(&self) -> Value {
        let power = self.power(1).amount + self.power(2).amount;
        Value::level("total_power", power, self.steps_per_gcal())
    }

    pub fn cold_water_temperature(&self) -> Value {
        let degrees = COLD_WATER_TEMPERATURE;
        Value::level("cold_water_temperature", degrees, STEPS_PER_DEGREE)
    }

    pub fn cold_water_pressure(&self) -> Value {
        let mpa = COLD_WATER_PRESSURE;
        Value::level("cold_water_pressure", mpa, self.steps_per_mpa())
    }

    pub fn on_time(&self) -> Value {
        timer("meter_run_time", self.counts.on_time)
    }

    pub fn off_time(&self) -> Value {
        timer("meter_off_time", self.counts.off_time)
    }

    fn steps_per_gcal(&self) -> f64 {
        self.metering.energy_unit.steps_per_gcal()
    }

    fn steps_per_mpa(&self) -> f64 {
        self.metering.pressure_unit.steps_per_mpa()
    }
}

/// A point in hours that the meter stores in minutes.
pub fn timer(pattern: &'static str, time: Seconds) -> Value {
    let hours = time as f64 / HOUR as f64;
    Value::counter(pattern, hours, MINUTES_PER_HOUR)
}
