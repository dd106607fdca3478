//! The words of flags (section 7), and the states of the sensors (section 4).

use crate::simulator::ring::faults::{Fault, FaultBits};
use crate::simulator::ring::measurements::Measurements;
use crate::simulator::ring::status::Status;

pub const NO_EVENTS: u8 = 0;

// 7.1
const HARDWARE_BITS: FaultBits = &[
    (Fault::Hardware, 0x0002),
    (Fault::Converter, 0x0008),
    (Fault::TotalsStorage, 0x0020),
    (Fault::BatteryLow, 0x2000),
];
// 7.2
const MODE_BITS: FaultBits = &[(Fault::PowerLost, 0x2000)];
const SETUP_MODE_BIT: u32 = 0x0200;
// 7.3
const CHANNEL_BITS: FaultBits = &[
    (Fault::FlowSensor, 0x01),
    (Fault::EmptyPipe, 0x02),
    (Fault::FlowBelowMinimum, 0x08),
    (Fault::FlowAboveMaximum, 0x10),
    (Fault::TemperatureSensor, 0x20),
    (Fault::TemperatureOutOfRange, 0x40),
    (Fault::PressureSensor, 0x80),
];
// 7.4, for each system
const SYSTEM_BITS: [FaultBits; 2] = [
    &[
        (Fault::PowerLost, 0x1000),
        (Fault::Functional, 0x2000),
        (Fault::EmptyPipe, 0x4000),
    ],
    &[(Fault::PowerLost, 0x1000)],
];

// The states of a sensor.
const SOUND: u8 = 0;
const OPEN_CIRCUIT: u8 = 2;
const NO_CURRENT: u8 = 3;
const SWITCHED_OFF: u8 = 4;

pub fn hardware(measured: &Measurements) -> u32 {
    measured.faults.word(HARDWARE_BITS)
}

pub fn modes(measured: &Measurements) -> u32 {
    measured.faults.word(MODE_BITS)
}

/// Only the registers show the set-up mode; no record does.
pub fn live_modes(status: &Status) -> u32 {
    let mut word = modes(&status.measured);
    if status.unsealed {
        word |= SETUP_MODE_BIT;
    }
    word
}

pub fn channel(measured: &Measurements, pipe: usize) -> u32 {
    let mut word = 0;
    for &(fault, bit) in CHANNEL_BITS {
        if measured.faults.has_on_pipe(fault, pipe) {
            word |= bit;
        }
    }
    word
}

pub fn system(measured: &Measurements, system: usize) -> u32 {
    if !measured.has_system(system) {
        return 0;
    }
    measured.faults.word(SYSTEM_BITS[system - 1])
}

pub fn flow_sensor(measured: &Measurements, pipe: usize) -> u8 {
    sensor_state(measured, pipe, Fault::FlowSensor, OPEN_CIRCUIT)
}

pub fn thermometer(measured: &Measurements, pipe: usize) -> u8 {
    sensor_state(measured, pipe, Fault::TemperatureSensor, OPEN_CIRCUIT)
}

pub fn pressure_sensor(measured: &Measurements, pipe: usize) -> u8 {
    sensor_state(measured, pipe, Fault::PressureSensor, NO_CURRENT)
}

fn sensor_state(measured: &Measurements, pipe: usize, fault: Fault, when_faulty: u8) -> u8 {
    if !measured.has_pipe(pipe) {
        SWITCHED_OFF
    } else if measured.faults.has_on_pipe(fault, pipe) {
        when_faulty
    } else {
        SOUND
    }
}
