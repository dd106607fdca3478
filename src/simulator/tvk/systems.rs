//! What only a TVK shows of a heat system. A bare number is no point, and is in the stored unit.

use crate::simulator::ring::calendar::Seconds;
use crate::simulator::ring::counts::CircuitCounts;
use crate::simulator::ring::measurements::{Measurements, return_pipe, supply_pipe, timer};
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

/// Qиз: all but what was added during faults.
pub fn measured_energy(measured: &Measurements, system: usize) -> f64 {
    measured.energy(system).steps() - failure_energy(measured, system)
}

/// Qф
pub fn failure_energy(measured: &Measurements, system: usize) -> f64 {
    let mut energy = measured.energy(system);
    energy.amount = counts(measured, system).failure_energy;
    measured.of_system(system, energy).steps()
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

/// Траб: the time of counting that no timer of a fault has taken.
pub fn sound_time(measured: &Measurements, system: usize) -> Value {
    let counts = counts(measured, system);
    let faulty = counts.failure_time + counts.low_flow_time + counts.high_flow_time;
    // Each timer drops its own odd seconds, so the faults' can add up to a minute too many.
    let time = (counts.run_time - faulty).max(0);
    system_timer(measured, system, "system#_run_time", time)
}

/// Тф. A system stops only for a failure, but may also count through one.
pub fn failure_time(measured: &Measurements, system: usize) -> Value {
    let counts = counts(measured, system);
    let time = counts.stop_time + counts.failure_time;
    system_timer(measured, system, "system#_fault_time", time)
}

pub fn unpowered_time(measured: &Measurements, system: usize) -> Value {
    let time = measured.off_time().scaled("system#_power_off_time", 1.0);
    measured.of_system(system, time)
}

/// The plant's temperatures never come too close, so this timer stands at 0.
pub fn low_difference_time(measured: &Measurements, system: usize) -> Value {
    measured
        .run_time(system)
        .scaled("system#_low_difference_time", 0.0)
}

pub fn high_flow_time(measured: &Measurements, system: usize) -> Value {
    let time = counts(measured, system).high_flow_time;
    system_timer(measured, system, "system#_high_flow_time", time)
}

pub fn low_flow_time(measured: &Measurements, system: usize) -> Value {
    let time = counts(measured, system).low_flow_time;
    system_timer(measured, system, "system#_low_flow_time", time)
}

fn counts(measured: &Measurements, system: usize) -> &CircuitCounts {
    &measured.counts.circuits[system - 1]
}

fn system_timer(
    measured: &Measurements,
    system: usize,
    pattern: &'static str,
    time: Seconds,
) -> Value {
    measured.of_system(system, timer(pattern, time))
}
