//! The bits of the two fault words. The manual lists none: bit n is taken to be reaction \[n\] of
//! registers 40167 to 40220.

use std::ops::Range;

use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::{Flag, flag};
use crate::drivers::tvk_tmk::words::{FLOW_STATUSES, PRESSURE_STATUSES, TEMPERATURE_STATUSES};
use crate::model::Alarm::{self, *};
use crate::model::Point;

/// Something that can be wrong with a pipe.
pub struct Condition {
    pub name: &'static str,
    pub alarm: Alarm,
    /// The points that it bears on.
    pub points: &'static [fn(usize) -> Point],
    pub kind: ConditionKind,
}

#[derive(Clone, Copy)]
pub enum ConditionKind {
    /// The sensor's status register, here by pipe, says the same.
    SensorFailure(&'static [Word]),
    /// The value is beyond a limit.
    Limit,
    /// The flow is so low that zero in its place is only the usual cut-off.
    CutOff,
}

const FLOWS: &[fn(usize) -> Point] = &[Point::volume_flow, Point::mass_flow];

/// The channel word has a bit for each of these pipes and each condition.
pub const CHANNEL_PIPES: usize = 4;
pub const CHANNEL_BITS: usize = CHANNEL_PIPES * CONDITIONS.len();

/// In the order of the channel word: bits 0 to 3 are the first condition of pipes 1 to 4.
pub const CONDITIONS: &[Condition] = &[
    Condition {
        name: "flow_sensor_failed",
        alarm: FlowSensorFault,
        points: FLOWS,
        kind: ConditionKind::SensorFailure(FLOW_STATUSES),
    },
    Condition {
        name: "flow_above_upper_limit",
        alarm: FlowHigh,
        points: FLOWS,
        kind: ConditionKind::Limit,
    },
    Condition {
        name: "flow_below_lower_limit",
        alarm: FlowLow,
        points: FLOWS,
        kind: ConditionKind::Limit,
    },
    Condition {
        name: "flow_below_minimum",
        alarm: FlowLow,
        points: FLOWS,
        kind: ConditionKind::CutOff,
    },
    Condition {
        name: "temperature_sensor_failed",
        alarm: TemperatureSensorFault,
        points: &[Point::temperature],
        kind: ConditionKind::SensorFailure(TEMPERATURE_STATUSES),
    },
    Condition {
        name: "temperature_out_of_range",
        alarm: TemperatureOutOfRange,
        points: &[Point::temperature],
        kind: ConditionKind::Limit,
    },
    Condition {
        name: "pressure_sensor_failed",
        alarm: PressureSensorFault,
        points: &[Point::pressure],
        kind: ConditionKind::SensorFailure(PRESSURE_STATUSES),
    },
    Condition {
        name: "pressure_out_of_range",
        alarm: PressureOutOfRange,
        points: &[Point::pressure],
        kind: ConditionKind::Limit,
    },
];

/// A bit of the system word on which a heat system reacts.
pub struct SystemFlag {
    pub flag: Flag,
    pub channel: &'static str,
    /// The system that reacts.
    pub system: usize,
}

const fn row(system: usize, channel: &'static str, flag: Flag) -> SystemFlag {
    SystemFlag {
        flag,
        channel,
        system,
    }
}

#[rustfmt::skip]
pub const SYSTEM_WORD: &[SystemFlag] = &[
    row(1, "system1", flag(0, "external_event")),
    row(2, "system2", flag(1, "external_event")),
    row(1, "pipe1", flag(2, "temperature_below_cold_water")),
    row(1, "pipe2", flag(3, "temperature_below_cold_water")),
    row(2, "pipe3", flag(4, "temperature_below_cold_water")),
    row(2, "pipe4", flag(5, "temperature_below_cold_water")),
    row(1, "system1", flag(6, "temperature_difference_negative").raising(TemperatureDifferenceLow)),
    row(1, "system1", flag(7, "temperature_difference_low").raising(TemperatureDifferenceLow)),
    row(2, "system2", flag(8, "temperature_difference_negative").raising(TemperatureDifferenceLow)),
    row(2, "system2", flag(9, "temperature_difference_low").raising(TemperatureDifferenceLow)),
    row(1, "system1", flag(10, "return_flow_higher_within_tolerance")),
    row(1, "system1", flag(11, "return_flow_too_high").raising(FlowImbalance)),
    row(1, "system1", flag(12, "supply_flow_higher_within_tolerance")),
    row(1, "system1", flag(13, "supply_flow_too_high").raising(FlowImbalance)),
    row(2, "system2", flag(14, "return_flow_higher_within_tolerance")),
    row(2, "system2", flag(15, "return_flow_too_high").raising(FlowImbalance)),
    row(2, "system2", flag(16, "supply_flow_higher_within_tolerance")),
    row(2, "system2", flag(17, "supply_flow_too_high").raising(FlowImbalance)),
];

/// The bits of the system word that hold a supply flow against its return flow.
pub const IMBALANCE_BITS: Range<usize> = 10..18;

/// Pipe 5 has only the four conditions of flow, in the system word from this bit on.
pub const FIRST_PIPE5_BIT: usize = 18;
/// The bits of the system word that have a meaning.
pub const SYSTEM_BITS: usize = FIRST_PIPE5_BIT + 4;
