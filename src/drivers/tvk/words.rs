//! The vendor values that the driver goes on to read.

use crate::drivers::decode::field::Word;

pub const SETTINGS_CHECKSUM: Word = Word::named("settings_checksum");
pub const CALIBRATION_CHECKSUM: Word = Word::named("calibration_checksum");
pub const MODE_FLAGS: Word = Word::named("mode_flags");

pub const PIPE1_FLAGS: Word = Word::named("pipe1_flags");
pub const PIPE2_FLAGS: Word = Word::named("pipe2_flags");
pub const PIPE3_FLAGS: Word = Word::named("pipe3_flags");
pub const PIPE4_FLAGS: Word = Word::named("pipe4_flags");
pub const PIPE5_FLAGS: Word = Word::named("pipe5_flags");
pub const PIPE6_FLAGS: Word = Word::named("pipe6_flags");
pub const PIPE_FLAGS: &[Word] = &[
    PIPE1_FLAGS,
    PIPE2_FLAGS,
    PIPE3_FLAGS,
    PIPE4_FLAGS,
    PIPE5_FLAGS,
    PIPE6_FLAGS,
];

pub const SYSTEM1_FLAGS: Word = Word::named("system1_flags");
pub const SYSTEM2_FLAGS: Word = Word::named("system2_flags");
pub const SYSTEM_FLAGS: &[Word] = &[SYSTEM1_FLAGS, SYSTEM2_FLAGS];

pub const PIPE1_SENSOR_FLOW: Word = Word::named("pipe1_sensor_flow");
pub const PIPE2_SENSOR_FLOW: Word = Word::named("pipe2_sensor_flow");
pub const PIPE3_SENSOR_FLOW: Word = Word::named("pipe3_sensor_flow");
pub const PIPE4_SENSOR_FLOW: Word = Word::named("pipe4_sensor_flow");
pub const PIPE5_SENSOR_FLOW: Word = Word::named("pipe5_sensor_flow");
pub const PIPE6_SENSOR_FLOW: Word = Word::named("pipe6_sensor_flow");
pub const SENSOR_FLOWS: &[Word] = &[
    PIPE1_SENSOR_FLOW,
    PIPE2_SENSOR_FLOW,
    PIPE3_SENSOR_FLOW,
    PIPE4_SENSOR_FLOW,
    PIPE5_SENSOR_FLOW,
    PIPE6_SENSOR_FLOW,
];

pub const PIPE1_SENSOR_TEMPERATURE: Word = Word::named("pipe1_sensor_temperature");
pub const PIPE2_SENSOR_TEMPERATURE: Word = Word::named("pipe2_sensor_temperature");
pub const PIPE3_SENSOR_TEMPERATURE: Word = Word::named("pipe3_sensor_temperature");
pub const PIPE4_SENSOR_TEMPERATURE: Word = Word::named("pipe4_sensor_temperature");
pub const PIPE5_SENSOR_TEMPERATURE: Word = Word::named("pipe5_sensor_temperature");
pub const SENSOR_TEMPERATURES: &[Word] = &[
    PIPE1_SENSOR_TEMPERATURE,
    PIPE2_SENSOR_TEMPERATURE,
    PIPE3_SENSOR_TEMPERATURE,
    PIPE4_SENSOR_TEMPERATURE,
    PIPE5_SENSOR_TEMPERATURE,
];

pub const SYSTEM1_FAULT_ENERGY: Word = Word::named("system1_functional_fault_energy");
pub const SYSTEM2_FAULT_ENERGY: Word = Word::named("system2_functional_fault_energy");
pub const SYSTEM1_POWER_LOSS_ENERGY: Word = Word::named("system1_power_loss_energy");
pub const SYSTEM2_POWER_LOSS_ENERGY: Word = Word::named("system2_power_loss_energy");
