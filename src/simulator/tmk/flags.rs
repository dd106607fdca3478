//! The words of flags, the bytes with the schemes, and the states of the sensors.

use crate::simulator::ring::faults::{Fault, FaultBits};
use crate::simulator::ring::measurements::{EnergyUnit, Measurements};

/// The manual lists no bits. These are the numbers of the reactions in 40167–40198: 0, 4, H, K
/// and O.
const CHANNEL_BITS: FaultBits = &[
    (Fault::FlowSensor, 1 << 0),
    (Fault::FlowAboveMaximum, 1 << 4),
    (Fault::TemperatureSensor, 1 << 17),
    (Fault::TemperatureOutOfRange, 1 << 20),
    (Fault::PressureSensor, 1 << 24),
];
/// Likewise, of those in 40199–40220: C and I.
const SYSTEM_BITS: FaultBits = &[
    (Fault::MassesLevelled, 1 << 12),
    (Fault::FifthChannelStopped, 1 << 18),
];
const HARDWARE_BITS: FaultBits = &[(Fault::Hardware, 1 << 2)];

// As in 30112 and 30113. The page tables repeat one note for both bytes, which names schemes and a
// channel V3 that do not fit this model.
const GIGAJOULES_BIT: u8 = 0x80;
const FIFTH_CHANNEL_BIT: u8 = 0x80;

// The states of a sensor.
const SOUND: u8 = 0;
const BELOW_RANGE: u8 = 1;
const OPEN_CIRCUIT: u8 = 2;

pub fn hardware(measured: &Measurements) -> u32 {
    measured.faults.word(HARDWARE_BITS)
}

pub fn channels(measured: &Measurements) -> u32 {
    measured.faults.word(CHANNEL_BITS)
}

pub fn systems(measured: &Measurements) -> u32 {
    measured.faults.word(SYSTEM_BITS)
}

pub fn first_scheme(measured: &Measurements) -> u8 {
    let mut byte = measured.metering.schemes[0];
    if measured.metering.energy_unit == EnergyUnit::Gj {
        byte |= GIGAJOULES_BIT;
    }
    byte
}

pub fn second_scheme(measured: &Measurements) -> u8 {
    let mut byte = measured.metering.schemes[1];
    if measured.has_pipe(5) {
        byte |= FIFTH_CHANNEL_BIT;
    }
    byte
}

pub fn flow_sensor(measured: &Measurements, pipe: usize) -> u8 {
    let has = |fault| measured.faults.has_on_pipe(fault, pipe);
    let is_faulty = has(Fault::FlowSensor) || has(Fault::FifthChannelStopped);
    if is_faulty { OPEN_CIRCUIT } else { SOUND }
}

pub fn thermometer(measured: &Measurements, pipe: usize) -> u8 {
    let is_faulty = measured.faults.has_on_pipe(Fault::TemperatureSensor, pipe);
    if is_faulty { OPEN_CIRCUIT } else { SOUND }
}

pub fn pressure_sensor(measured: &Measurements, pipe: usize) -> u8 {
    let is_faulty = measured.faults.has_on_pipe(Fault::PressureSensor, pipe);
    if is_faulty { BELOW_RANGE } else { SOUND }
}
