//! The values that the meter itself disowns.

use super::flag_tables::{
    ADC_FAILED, CONTRACT_POWER, EMPTY_PIPE, FLOW_ABOVE_MAXIMUM, FLOW_BELOW_CUTOFF,
    FLOW_BELOW_MINIMUM, TEMPERATURE_OUT_OF_RANGE, TOTALS_STORAGE_FAILED,
};
use super::sensors::{Sensor, Status};
use super::setup::Setup;
use super::words::*;
use crate::drivers::decode::channels::{PIPES, SYSTEMS};
use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::Flag;
use crate::drivers::tvk_tmk::words::HARDWARE_FLAGS;
use crate::model::{Alarm, Kind, Measurements, Point, Quality, Quantity};

/// A value and its sensor's own come in two replies, so they may differ by this much.
const FLOW_SHARE_BETWEEN_REPLIES: f64 = 0.02;
const DEGREES_BETWEEN_REPLIES: f64 = 0.2;

/// For live values only: a record holds what the meter stored.
pub fn degrade(measurements: &mut Measurements, setup: &Setup) {
    for sensor in setup.sensors.iter() {
        if has_failed(measurements, &sensor) {
            degrade_failed(measurements, &sensor);
        }
    }
    degrade_by_hardware(measurements);
    for pipe in 1..=PIPES.len() {
        degrade_replaced(measurements, pipe);
    }
    measurements.degrade_differences();
    for system in 1..=SYSTEMS.len() {
        if is_on_contract_power(measurements, system) {
            let values = &mut measurements.values;
            values.degrade(Point::power(system), Quality::Substituted);
            values.degrade(Point::TOTAL_POWER, Quality::Substituted);
        }
    }
    if setup.is_in_demo_mode {
        measurements.flag("demo_mode", None, Some(Alarm::ServiceMode));
        measurements
            .values
            .degrade_all(|_| true, Quality::Substituted);
    }
}

/// Whether a page of consumption holds heat that was not measured: by the contract power, or for a
/// time of failure (Qф and Тф) or without power (Qэп).
pub fn has_unmeasured_heat(page: &Measurements) -> bool {
    let is_counted = |number: Option<f64>| number.is_some_and(|number| number != 0.0);
    let heats = [
        SYSTEM1_FAULT_ENERGY,
        SYSTEM2_FAULT_ENERGY,
        SYSTEM1_POWER_LOSS_ENERGY,
        SYSTEM2_POWER_LOSS_ENERGY,
    ];
    let has_failed = |system| is_counted(page.values.good(Point::fault_time(system)));
    heats.iter().any(|heat| is_counted(heat.number_in(page)))
        || (1..=SYSTEMS.len())
            .any(|system| has_failed(system) || is_on_contract_power(page, system))
}

fn is_set(measurements: &Measurements, word: Word, flag: Flag) -> bool {
    word.of(measurements)
        .is_some_and(|bits| flag.is_set_in(bits))
}

fn is_on_contract_power(measurements: &Measurements, system: usize) -> bool {
    is_set(measurements, SYSTEM_FLAGS[system - 1], CONTRACT_POWER)
}

/// By its status, or by its pipe's fault word.
fn has_failed(measurements: &Measurements, sensor: &Sensor) -> bool {
    match sensor.status {
        Status::SwitchedOff => false,
        Status::Faulty => true,
        Status::Sound => is_set(
            measurements,
            PIPE_FLAGS[sensor.pipe - 1],
            sensor.kind.failed,
        ),
    }
}

fn degrade_failed(measurements: &mut Measurements, sensor: &Sensor) {
    let failed = sensor.kind.failed;
    measurements.flag(failed.name, Some(PIPES[sensor.pipe - 1]), failed.alarm);
    for point_of in sensor.kind.present {
        let point = point_of(sensor.pipe);
        measurements.values.degrade(point, Quality::SensorFault);
    }
}

fn degrade_by_hardware(measurements: &mut Measurements) {
    // Temperatures and pressures come through the converter. Volume flows come as pulses.
    if is_set(measurements, HARDWARE_FLAGS, ADC_FAILED) {
        let rests_on_it =
            |point: Point| point.kind() == Kind::Level || point.quantity() == Quantity::MassFlow;
        measurements
            .values
            .degrade_all(rests_on_it, Quality::SensorFault);
    }
    if is_set(measurements, HARDWARE_FLAGS, TOTALS_STORAGE_FAILED) {
        let is_total = |point: Point| point.kind() == Kind::Counter;
        measurements.values.degrade_all(is_total, Quality::Suspect);
    }
}

/// The manual gives no codes for the reactions to a flag. Whether a value was replaced shows in its
/// sensor's own.
fn degrade_replaced(measurements: &mut Measurements, pipe: usize) {
    if is_flow_replaced(measurements, pipe) {
        for point in [Point::volume_flow(pipe), Point::mass_flow(pipe)] {
            measurements.values.degrade(point, Quality::Substituted);
        }
    }
    if is_temperature_replaced(measurements, pipe) {
        let point = Point::temperature(pipe);
        measurements.values.degrade(point, Quality::Substituted);
    }
}

fn is_flow_replaced(measurements: &Measurements, pipe: usize) -> bool {
    let has = |flag| is_set(measurements, PIPE_FLAGS[pipe - 1], flag);
    let Some(used) = measurements.values.good(Point::volume_flow(pipe)) else {
        return false;
    };
    let is_beyond_limit = has(FLOW_BELOW_MINIMUM) || has(FLOW_ABOVE_MAXIMUM);
    // Zero for next to no flow is only the usual cut-off.
    let is_made_up = (has(EMPTY_PIPE) || has(FLOW_BELOW_CUTOFF)) && used != 0.0;
    let sensed = SENSOR_FLOWS[pipe - 1].number_in(measurements);
    let allowed = FLOW_SHARE_BETWEEN_REPLIES * used.abs();
    (is_beyond_limit || is_made_up) && !is_near(sensed, used, allowed)
}

fn is_temperature_replaced(measurements: &Measurements, pipe: usize) -> bool {
    let Some(sensor) = SENSOR_TEMPERATURES.get(pipe - 1) else {
        return false;
    };
    let Some(used) = measurements.values.good(Point::temperature(pipe)) else {
        return false;
    };
    is_set(measurements, PIPE_FLAGS[pipe - 1], TEMPERATURE_OUT_OF_RANGE)
        && !is_near(
            sensor.number_in(measurements),
            used,
            DEGREES_BETWEEN_REPLIES,
        )
}

/// A sensor's value that was refused confirms nothing.
fn is_near(sensed: Option<f64>, used: f64, allowed: f64) -> bool {
    sensed.is_some_and(|sensed| (sensed - used).abs() <= allowed)
}
