//! What only a TVK shows of a heat system. A bare number is no point, and is in the stored unit.

use crate::simulator::ring::measurements::{Measurements, return_pipe, supply_pipe};
use crate::simulator::ring::value::Value;

/// The part of each system's energy that goes to heating; the rest is hot water.
const HEATING_SHARES: [f64; 2] = [0.8, 0.3];

fn heating_share(system: usize) -> f64 {
    HEATING_SHARES[system - 1]
}

fn hot_water_share(system: usize) -> f64 {
    1.0 - heating_share(system)
}

pub fn heating_energy(measured: &Measurements, system: usize) -> Value {
    let energy = measured.energy(system);
    energy.scaled("system#_heating_energy", heating_share(system))
}

pub fn hot_water_energy(measured: &Measurements, system: usize) -> Value {
    let energy = measured.energy(system);
    energy.scaled("system#_hot_water_energy", hot_water_share(system))
}

/// All of the energy, since none is added during faults.
pub fn measured_energy(measured: &Measurements, system: usize) -> f64 {
    measured.energy(system).steps()
}

pub fn heating_power(measured: &Measurements, system: usize) -> f64 {
    measured.power(system).steps() * heating_share(system)
}

pub fn hot_water_power(measured: &Measurements, system: usize) -> f64 {
    measured.power(system).steps() * hot_water_share(system)
}

pub fn mass_difference(measured: &Measurements, system: usize) -> f64 {
    supply_less_return(system, |pipe| measured.mass(pipe))
}

pub fn mass_flow_difference(measured: &Measurements, system: usize) -> f64 {
    supply_less_return(system, |pipe| measured.mass_flow(pipe))
}

pub fn pressure_difference(measured: &Measurements, system: usize) -> f64 {
    supply_less_return(system, |pipe| measured.pressure(pipe))
}

fn supply_less_return(system: usize, of_pipe: impl Fn(usize) -> Value) -> f64 {
    of_pipe(supply_pipe(system)).steps() - of_pipe(return_pipe(system)).steps()
}

/// A system counts whenever it runs.
pub fn counting_time(measured: &Measurements, system: usize) -> f64 {
    measured.run_time(system).steps()
}

/// A system stops only for a failure.
pub fn failure_time(measured: &Measurements, system: usize) -> Value {
    measured.stop_time(system).scaled("system#_fault_time", 1.0)
}

pub fn unpowered_time(measured: &Measurements, system: usize) -> Value {
    let time = measured.off_time().scaled("system#_power_off_time", 1.0);
    measured.of_system(system, time)
}

/// The plant never leaves its ranges, so these three timers stand at 0.
pub fn low_difference_time(measured: &Measurements, system: usize) -> Value {
    measured
        .run_time(system)
        .scaled("system#_low_difference_time", 0.0)
}

pub fn high_flow_time(measured: &Measurements, system: usize) -> Value {
    measured
        .run_time(system)
        .scaled("system#_high_flow_time", 0.0)
}

pub fn low_flow_time(measured: &Measurements, system: usize) -> Value {
    measured
        .run_time(system)
        .scaled("system#_low_flow_time", 0.0)
}
