//! The flag words and codes that the drivers go on to read, and that both models name alike.

use crate::drivers::decode::field::Word;

/// 0 while the meter is at work; otherwise it is being verified, set up or calibrated.
pub const MODE: Word = Word::named("mode");
pub const HARDWARE_FLAGS: Word = Word::named("hardware_flags");

// When metering began.
pub const START_YEAR: Word = Word::named("start_year");
pub const START_MONTH: Word = Word::named("start_month");
pub const START_DAY: Word = Word::named("start_day");
pub const START_HOUR: Word = Word::named("start_hour");
pub const START_MINUTE: Word = Word::named("start_minute");
pub const START_SECOND: Word = Word::named("start_second");

pub const PIPE1_FLOW_STATUS: Word = Word::named("pipe1_flow_status");
pub const PIPE2_FLOW_STATUS: Word = Word::named("pipe2_flow_status");
pub const PIPE3_FLOW_STATUS: Word = Word::named("pipe3_flow_status");
pub const PIPE4_FLOW_STATUS: Word = Word::named("pipe4_flow_status");
pub const PIPE5_FLOW_STATUS: Word = Word::named("pipe5_flow_status");
pub const PIPE6_FLOW_STATUS: Word = Word::named("pipe6_flow_status");

pub const PIPE1_TEMPERATURE_STATUS: Word = Word::named("pipe1_temperature_status");
pub const PIPE2_TEMPERATURE_STATUS: Word = Word::named("pipe2_temperature_status");
pub const PIPE3_TEMPERATURE_STATUS: Word = Word::named("pipe3_temperature_status");
pub const PIPE4_TEMPERATURE_STATUS: Word = Word::named("pipe4_temperature_status");
pub const PIPE5_TEMPERATURE_STATUS: Word = Word::named("pipe5_temperature_status");

pub const PIPE1_PRESSURE_STATUS: Word = Word::named("pipe1_pressure_status");
pub const PIPE2_PRESSURE_STATUS: Word = Word::named("pipe2_pressure_status");
pub const PIPE3_PRESSURE_STATUS: Word = Word::named("pipe3_pressure_status");
pub const PIPE4_PRESSURE_STATUS: Word = Word::named("pipe4_pressure_status");
pub const PIPE5_PRESSURE_STATUS: Word = Word::named("pipe5_pressure_status");
pub const PIPE6_PRESSURE_STATUS: Word = Word::named("pipe6_pressure_status");

// The statuses of each kind of sensor, by pipe. A TMK-N130 has only the first four or five.
pub const FLOW_STATUSES: &[Word] = &[
    PIPE1_FLOW_STATUS,
    PIPE2_FLOW_STATUS,
    PIPE3_FLOW_STATUS,
    PIPE4_FLOW_STATUS,
    PIPE5_FLOW_STATUS,
    PIPE6_FLOW_STATUS,
];
pub const TEMPERATURE_STATUSES: &[Word] = &[
    PIPE1_TEMPERATURE_STATUS,
    PIPE2_TEMPERATURE_STATUS,
    PIPE3_TEMPERATURE_STATUS,
    PIPE4_TEMPERATURE_STATUS,
    PIPE5_TEMPERATURE_STATUS,
];
pub const PRESSURE_STATUSES: &[Word] = &[
    PIPE1_PRESSURE_STATUS,
    PIPE2_PRESSURE_STATUS,
    PIPE3_PRESSURE_STATUS,
    PIPE4_PRESSURE_STATUS,
    PIPE5_PRESSURE_STATUS,
    PIPE6_PRESSURE_STATUS,
];
