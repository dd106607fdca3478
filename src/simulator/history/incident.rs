//! What can be made to happen to a meter: the keys of `SimMeter::set`.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::str::FromStr;

use super::options::choose;
use super::period::{DAY, Seconds};

const KEYS: &str = "fault, nan, clock_offset, power_off, clear_archives, reset_counters, zero_totals, serial, \
                    damage, refuse, unsealed, change_setting";
const LARGEST_SERIAL: u32 = 99_999_999;
const LARGEST_CLOCK_OFFSET: Seconds = 100 * 366 * DAY;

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

const FAULTS: [(&str, Option<Fault>); 9] = [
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
    Replace {
        serial: u32,
    },
    /// Of an hourly record; 1 is the newest.
    Damage {
        newest: NonZeroUsize,
    },
    /// `None` lifts every refusal.
    Refuse(Option<u16>),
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
        let flag = || choose(key, value, &[("true", true), ("false", false)]);
        let once = |incident| choose(key, value, &[("true", incident)]);
        let wanted = |what: &str| format!("`{key}` must be {what}, not `{value}`");
        match key {
            "fault" => {
                let faults: Vec<_> = FAULTS
                    .into_iter()
                    .filter(|(_, fault)| fault.is_none_or(&has_fault))
                    .collect();
                choose(key, value, &faults).map(Self::Fault)
            }
            "nan" => flag().map(Self::Nan),
            "clock_offset" => number(value)
                .filter(|offset| (-LARGEST_CLOCK_OFFSET..=LARGEST_CLOCK_OFFSET).contains(offset))
                .map(Self::ClockOffset)
                .ok_or_else(|| wanted("whole seconds, within a century")),
            "power_off" => number(value)
                .map(|hours| Self::PowerOff { hours })
                .ok_or_else(|| wanted("whole hours")),
            "clear_archives" => once(Self::ClearArchives),
            "reset_counters" => once(Self::ResetCounters),
            "zero_totals" => number(value)
                .map(|reads| Self::ZeroTotals { reads })
                .ok_or_else(|| wanted("a count")),
            "serial" => number(value)
                .filter(|serial| *serial <= LARGEST_SERIAL)
                .map(|serial| Self::Replace { serial })
                .ok_or_else(|| wanted("at most eight digits")),
            "damage" => value
                .strip_prefix("hourly:")
                .and_then(number)
                .map(|newest| Self::Damage { newest })
                .ok_or_else(|| wanted("hourly:K, where 1 is the newest record")),
            "refuse" if value == "none" => Ok(Self::Refuse(None)),
            "refuse" => number(value)
                .map(Some)
                .map(Self::Refuse)
                .ok_or_else(|| wanted("a decimal address or none")),
            "unsealed" => flag().map(Self::Unsealed),
            "change_setting" => once(Self::ChangeSetting),
            _ => Err(format!("unknown key `{key}`; the keys are {KEYS}")),
        }
    }
}

fn number<T: FromStr>(text: &str) -> Option<T> {
    text.parse().ok()
}

/// The incidents that alter replies and leave no trace in the meter's history.
#[derive(Debug, Default)]
pub struct Glitches {
    pub nan: bool,
    zero_reads: u32,
    refused: Vec<u16>,
}

impl Glitches {
    pub fn undergo(&mut self, incident: Incident) {
        match incident {
            Incident::Nan(nan) => self.nan = nan,
            Incident::ZeroTotals { reads } => self.zero_reads = reads,
            Incident::Refuse(Some(register)) => self.refused.push(register),
            Incident::Refuse(None) => self.refused.clear(),
            _ => {}
        }
    }

    pub fn refuses(&self, start: u16, count: u16) -> bool {
        self.refused.iter().any(|register| {
            register
                .checked_sub(start)
                .is_some_and(|offset| offset < count)
        })
    }

    pub fn zeroes_totals(&self) -> bool {
        self.zero_reads > 0
    }

    /// Uses up one of the reads that give zero, if this read touched `totals`.
    pub fn note_read(&mut self, start: u16, count: u16, totals: Range<u16>) {
        if start < totals.end && start.saturating_add(count) > totals.start {
            self.zero_reads = self.zero_reads.saturating_sub(1);
        }
    }
}
