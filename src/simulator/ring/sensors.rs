//! The electrical signals behind the temperatures and pressures, for the diagnostic registers.

use super::measurements::Measurements;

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

/// Of the pipe's thermometer, in milliohms.
pub fn resistance(measured: &Measurements, pipe: usize) -> f64 {
    if !measured.has_pipe(pipe) {
        return 0.0;
    }
    let degrees = measured.temperature(pipe).amount;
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
