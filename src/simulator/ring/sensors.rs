//! What the sensors themselves read, and their electrical signals, for the diagnostic registers.

use super::faults::Fault;
use super::measurements::Measurements;
use super::value::Value;

/// What the converter's largest code stands for: milliohms, and microamperes.
pub const FULL_SCALE_RESISTANCE: f64 = 200_000.0;
pub const FULL_SCALE_CURRENT: f64 = 25_000.0;
const CONVERTER_CODES: f64 = 65_536.0;

// A Pt100 (IEC 60751).
const MILLIOHMS_AT_ZERO: f64 = 100_000.0;
const PT100_A: f64 = 3.9083e-3;
const PT100_B: f64 = -5.775e-7;

// A 4–20 mA sensor for 1.6 MPa.
const MICROAMPERES_AT_ZERO: f64 = 4000.0;
const MICROAMPERES_PER_MPA: f64 = 10_000.0;

// Outside the limits that both families have by default: m³/h, m³/h and °C.
const LOW_FLOW: f64 = 0.08;
const HIGH_FLOW: f64 = 80.0;
const HIGH_TEMPERATURE: f64 = 155.0;

/// It differs from the flow that is metered while that is the contract one.
pub fn sensed_flow(measured: &Measurements, pipe: usize) -> Value {
    let mut flow = measured.volume_flow(pipe).unnamed();
    if measured.faults.has_on_pipe(Fault::FlowBelowMinimum, pipe) {
        flow.amount = LOW_FLOW;
    } else if measured.faults.has_on_pipe(Fault::FlowAboveMaximum, pipe) {
        flow.amount = HIGH_FLOW;
    }
    flow
}

/// It differs from the temperature that is metered while that is the contract one.
pub fn sensed_temperature(measured: &Measurements, pipe: usize) -> Value {
    let mut temperature = measured.temperature(pipe).unnamed();
    if measured
        .faults
        .has_on_pipe(Fault::TemperatureOutOfRange, pipe)
    {
        temperature.amount = HIGH_TEMPERATURE;
    }
    temperature
}

/// Of the pipe's thermometer, in milliohms.
pub fn resistance(measured: &Measurements, pipe: usize) -> f64 {
    if !measured.has_pipe(pipe) {
        return 0.0;
    }
    let degrees = sensed_temperature(measured, pipe).amount;
    MILLIOHMS_AT_ZERO * (1.0 + PT100_A * degrees + PT100_B * degrees * degrees)
}

pub fn resistance_code(measured: &Measurements, pipe: usize) -> f64 {
    resistance(measured, pipe) / FULL_SCALE_RESISTANCE * CONVERTER_CODES
}

/// Of the pipe's pressure sensor, in microamperes.
pub fn current(measured: &Measurements, pipe: usize) -> f64 {
    if !measured.has_pipe(pipe) {
        return 0.0;
    }
    MICROAMPERES_AT_ZERO + MICROAMPERES_PER_MPA * measured.pressure(pipe).amount
}

pub fn current_code(measured: &Measurements, pipe: usize) -> f64 {
    current(measured, pipe) / FULL_SCALE_CURRENT * CONVERTER_CODES
}
