//! What the fault words (section 7) and the sensors' statuses mean for the values.
//!
//! A word is missing where its block was refused, its system is not in use, or the page or reply
//! at hand does not hold it. It then raises nothing.

use super::flag_tables::{self, CONTRACT_POWER};
use super::sensors::{Sensor, Sensors, Status};
use super::words::{MODE_FLAGS, PIPE_FLAGS, SYSTEM_FLAGS};
use crate::drivers::decode::channels::{PIPES, SYSTEMS};
use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::{self, Flag};
use crate::drivers::tvk_tmk::words::{HARDWARE_FLAGS, MODE};
use crate::model::{Alarm, Measurements, Point, Quality};

/// Lists the faults, and raises their alarms.
pub fn decode(measurements: &mut Measurements) {
    decode_word(measurements, HARDWARE_FLAGS, flag_tables::HARDWARE, None);
    decode_word(measurements, MODE_FLAGS, flag_tables::MODES, None);
    for (word, pipe) in PIPE_FLAGS.iter().zip(PIPES) {
        decode_word(measurements, *word, flag_tables::PIPE, Some(pipe));
    }
    for (word, system) in SYSTEM_FLAGS.iter().zip(SYSTEMS) {
        decode_word(measurements, *word, flag_tables::SYSTEM, Some(system));
    }
    if MODE.of(measurements).is_some_and(|mode| mode != 0) {
        measurements.alarms.raise(Alarm::ServiceMode);
    }
}

fn decode_word(
    measurements: &mut Measurements,
    word: Word,
    table: &[Flag],
    channel: Option<&'static str>,
) {
    if let Some(bits) = word.of(measurements) {
        flags::decode(measurements, bits, table, channel);
    }
}

/// Whether the system counts by its contract power in place of the measured one.
pub fn is_on_contract_power(measurements: &Measurements, system: usize) -> bool {
    let bits = SYSTEM_FLAGS[system - 1].of(measurements);
    bits.is_some_and(|bits| CONTRACT_POWER.is_set_in(bits))
}

/// For live values only: a record holds what the meter stored.
pub fn degrade(measurements: &mut Measurements, sensors: &Sensors) {
    for sensor in sensors.iter() {
        if !has_failed(measurements, &sensor) {
            continue;
        }
        let failed = sensor.kind.failed;
        measurements.flag(failed.name, Some(PIPES[sensor.pipe - 1]), failed.alarm);
        for point_of in sensor.kind.present {
            let point = point_of(sensor.pipe);
            measurements.values.degrade(point, Quality::SensorFault);
        }
    }
    measurements.degrade_differences();
    for system in 1..=SYSTEMS.len() {
        if is_on_contract_power(measurements, system) {
            let values = &mut measurements.values;
            values.degrade(Point::power(system), Quality::Substituted);
            values.degrade(Point::TOTAL_POWER, Quality::Substituted);
        }
    }
}

/// By its status, or by its pipe's fault word.
fn has_failed(measurements: &Measurements, sensor: &Sensor) -> bool {
    match sensor.status {
        Status::SwitchedOff => false,
        Status::Faulty => true,
        Status::Sound => {
            let bits = PIPE_FLAGS[sensor.pipe - 1].of(measurements);
            bits.is_some_and(|bits| sensor.kind.failed.is_set_in(bits))
        }
    }
}
