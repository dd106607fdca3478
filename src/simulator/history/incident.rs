//! What can be made to happen to a meter: the keys of `SimMeter::set`.

use std::num::{NonZeroU8, NonZeroUsize};
use std::ops::RangeInclusive;

use super::options::{Choices, TRUE_OR_FALSE, choose};
use super::period::{DAY, Seconds};

const KEYS: [&str; 13] = [
    "fault",
    "nan",
    "clock_offset",
    "power_off",
    "clear_archives",
    "reset_counters",
    "zero_totals",
    "serial",
    "damage",
    "refuse",
    "refuse_with",
    "unsealed",
    "change_setting",
];
const LARGEST_SERIAL: u32 = 99_999_999;
const CENTURY: Seconds = 100 * 366 * DAY;
const CLOCK_OFFSETS: RangeInclusive<Seconds> = -CENTURY..=CENTURY;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The one in the return pipe.
    TemperatureSensor,
    PressureSensor,
    FlowSensor,
    EmptyPipe,
    ReverseFlow,
    BatteryLow,
    Tamper,
    Hardware,
}

impl Fault {
    pub fn stops_flow(self) -> bool {
        matches!(self, Self::FlowSensor | Self::EmptyPipe | Self::ReverseFlow)
    }

    pub fn stops_energy(self) -> bool {
        self.stops_flow() || self == Self::TemperatureSensor
    }
}

const FAULTS: Choices<Option<Fault>> = &[
    ("temperature_sensor", Some(Fault::TemperatureSensor)),
    ("pressure_sensor", Some(Fault::PressureSensor)),
    ("flow_sensor", Some(Fault::FlowSensor)),
    ("empty_pipe", Some(Fault::EmptyPipe)),
    ("reverse_flow", Some(Fault::ReverseFlow)),
    ("battery_low", Some(Fault::BatteryLow)),
    ("tamper", Some(Fault::Tamper)),
    ("hardware", Some(Fault::Hardware)),
    ("none", None),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incident {
    Fault(Option<Fault>),
    Nan(bool),
    ClockOffset(Seconds),
    PowerOff {
        hours: u32,
    },
    ClearArchives,
    ResetCounters,
    ZeroTotals {
        reads: u32,
    },
    /// Another meter is fitted.
    Replace {
        serial: u32,
    },
    /// Of an hourly record; 1 is the newest.
    Damage {
        newest: NonZeroUsize,
    },
    /// Reads of this register are refused. `None` lifts every refusal.
    Refuse(Option<u16>),
    /// The exception code that those reads get.
    RefuseWith(NonZeroU8),
    Unsealed(bool),
    ChangeSetting,
}

impl Incident {
    /// `has_fault` says which faults this meter can show.
    pub fn parse(
        key: &str,
        value: &str,
        has_fault: impl Fn(Fault) -> bool,
    ) -> Result<Self, String> {
        let must_be = |what: &str| format!("`{key}` must be {what}, not `{value}`");
        match key {
            "fault" => choose(key, value, &fault_choices(has_fault)).map(Self::Fault),
            "nan" => choose(key, value, TRUE_OR_FALSE).map(Self::Nan),
            "unsealed" => choose(key, value, TRUE_OR_FALSE).map(Self::Unsealed),
            "clear_archives" => choose(key, value, &[("true", Self::ClearArchives)]),
            "reset_counters" => choose(key, value, &[("true", Self::ResetCounters)]),
            "change_setting" => choose(key, value, &[("true", Self::ChangeSetting)]),
            "clock_offset" => match value.parse() {
                Ok(offset) if CLOCK_OFFSETS.contains(&offset) => Ok(Self::ClockOffset(offset)),
                _ => Err(must_be("whole seconds, within a century")),
            },
            "power_off" => match value.parse() {
                Ok(hours) => Ok(Self::PowerOff { hours }),
                Err(_) => Err(must_be("whole hours")),
            },
            "zero_totals" => match value.parse() {
                Ok(reads) => Ok(Self::ZeroTotals { reads }),
                Err(_) => Err(must_be("a count")),
            },
            "serial" => match value.parse() {
                Ok(serial) if serial <= LARGEST_SERIAL => Ok(Self::Replace { serial }),
                _ => Err(must_be("at most eight digits")),
            },
            "damage" => match value.strip_prefix("hourly:").map(str::parse) {
                Some(Ok(newest)) => Ok(Self::Damage { newest }),
                _ => Err(must_be("hourly:K, where 1 is the newest record")),
            },
            "refuse" if value == "none" => Ok(Self::Refuse(None)),
            "refuse" => match value.parse() {
                Ok(register) => Ok(Self::Refuse(Some(register))),
                Err(_) => Err(must_be("a decimal address or none")),
            },
            "refuse_with" => match value.parse() {
                Ok(code) => Ok(Self::RefuseWith(code)),
                Err(_) => Err(must_be("an exception code from 1 to 255")),
            },
            _ => Err(unknown_key(key, &[])),
        }
    }
}

/// Refuses a key that is neither an incident's nor one of the family's own.
pub fn check_key(key: &str, family_keys: &[&str]) -> Result<(), String> {
    if KEYS.contains(&key) || family_keys.contains(&key) {
        return Ok(());
    }
    Err(unknown_key(key, family_keys))
}

fn unknown_key(key: &str, family_keys: &[&str]) -> String {
    let keys = [&KEYS, family_keys].concat().join(", ");
    format!("unknown key `{key}`; the keys are {keys}")
}

/// The faults that a meter can show, and `none`.
fn fault_choices(has_fault: impl Fn(Fault) -> bool) -> Vec<(&'static str, Option<Fault>)> {
    let mut choices = FAULTS.to_vec();
    choices.retain(|(_, fault)| fault.is_none_or(&has_fault));
    choices
}
