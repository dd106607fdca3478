//! What sets TVK and TMK-N130 apart, and the options with which either is built.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::calendar::{Period, Seconds};
use super::history::Record;
use super::image::{Image, Value};
use super::reading::{Fault, Metering, Reading};
use super::settings::Settings;

pub trait Family: Send {
    const MAP: Map;

    /// The ten bytes of function 0x11.
    fn identity(&self) -> Vec<u8>;

    /// In the order of their type codes.
    fn archives(&self) -> Vec<Archive>;

    fn answers_address_zero(&self) -> bool;

    /// The holding register with the address of the port that is simulated.
    fn address_register(&self) -> u16;

    fn metering(&self, settings: &Settings) -> Metering;

    fn input_registers(&self, status: &Status) -> Image;

    /// A period's consumption and means, without the checksum.
    fn usage_page(&self, stamp: [u8; 4], record: &Record) -> Image;

    /// The totals at a period's end, without the checksum.
    fn totals_page(&self, stamp: [u8; 4], record: &Record) -> Image;

    fn page_checksum(&self, bytes: &[u8]) -> u16;

    /// Whether a reader can know the algorithm of `page_checksum`.
    fn checksum_is_known(&self) -> bool {
        true
    }
}

/// A family's fixed facts. Registers go by the manuals' numbers.
pub struct Map {
    pub holding_count: u16,
    /// Six registers, year first.
    pub clock: u16,
    pub erase: u16,
    pub password_entry: u16,
    pub password: u16,
    pub password_enabled: u16,
    pub settings_lock: Option<u16>,
    pub service_counter_reset: Option<u16>,
    pub serial: u16,
    pub report_day: u16,
    pub first_pulse_weight: u16,
    /// The unit of energy, where archive pages name it and so it may change while the meter runs.
    pub switchable_energy_unit: Option<u16>,
    /// The high byte of a register that holds one byte.
    pub filler: u8,
    pub writes_multiple_registers: bool,
    /// The bits of the direction byte that function 0x41 accepts.
    pub direction_mask: u8,
    /// Each fault that the meter can show, with the alarms that it means.
    pub alarms: &'static [(Fault, &'static [&'static str])],
}

#[derive(Clone, Copy, Debug)]
pub struct Archive {
    pub content: Content,
    /// How many records it keeps. The ring has one cell more.
    pub size: u16,
    pub pages_per_reply: u8,
}

#[derive(Clone, Copy, Debug)]
pub enum Content {
    Records(Period, &'static [Part]),
    Faults,
    Operator,
}

/// A stretch of a page that has its own checksum.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    Usage,
    Totals,
}

/// Everything that the input registers show.
pub struct Status<'a> {
    pub reading: Reading,
    /// The counts since the service counters were reset.
    pub service: Reading,
    pub settings: &'a Settings,
    /// Meter time.
    pub metering_since: Seconds,
    pub seconds_to_erase: u8,
    pub unsealed: bool,
    /// Whether pipe 1's volume flow is NaN.
    pub nan_flow: bool,
    /// Size, tail and head of each archive.
    pub pointers: Vec<u16>,
    pub first_pulse_weight: u16,
}

impl Status<'_> {
    pub fn volume_flow(&self, pipe: usize) -> Value {
        let mut flow = self.reading.volume_flow(pipe);
        if self.nan_flow && pipe == 1 {
            flow.amount = f64::NAN;
        }
        flow
    }

    /// Hz
    pub fn pulse_rate(&self, pipe: usize) -> f64 {
        self.pulses_in(self.reading.volume_flow(pipe).amount, pipe) / 3600.0
    }

    pub fn pulse_count(&self, pipe: usize) -> f64 {
        self.pulses_in(self.service.volume(pipe).amount, pipe)
            .floor()
            % 2f64.powi(32)
    }

    fn pulses_in(&self, volume: f64, pipe: usize) -> f64 {
        let weight = f64::from(
            self.settings
                .float(self.first_pulse_weight + 2 * (pipe as u16 - 1)),
        );
        if weight > 0.0 { volume / weight } else { 0.0 }
    }
}

pub struct Options<'a>(&'a BTreeMap<String, String>);

impl<'a> Options<'a> {
    const SHARED: &'static [&'static str] = &[
        "energy_unit",
        "systems",
        "report_day",
        "password",
        "archive_stamp",
        "reply_to_zero",
    ];

    pub fn new(options: &'a BTreeMap<String, String>, own_keys: &[&str]) -> Result<Self, String> {
        let known = [own_keys, Self::SHARED].concat();
        match options.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(format!(
                "unknown option `{key}`; the options are {}",
                known.join(", ")
            )),
            None => Ok(Self(options)),
        }
    }

    /// The first choice is the default.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, String> {
        choose(key, self.text(key).unwrap_or(choices[0].0), choices)
    }

    pub fn number(
        &self,
        key: &str,
        limits: RangeInclusive<i64>,
        default: i64,
    ) -> Result<i64, String> {
        self.text(key)
            .map_or(Ok(default), |text| number(key, text, limits))
    }

    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.0.get(key).map(String::as_str)
    }
}

/// The codes that both families store for the unit of energy.
pub const ENERGY_UNITS: &[(&str, u16)] = &[("gcal", 0), ("gj", 1)];

pub fn choose<T: Copy>(key: &str, text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    choices
        .iter()
        .find(|(name, _)| *name == text)
        .map(|(_, choice)| *choice)
        .ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            format!(
                "`{key}` cannot be `{text}` on this meter; it is one of {}",
                names.join(", ")
            )
        })
}

pub fn number(key: &str, text: &str, limits: RangeInclusive<i64>) -> Result<i64, String> {
    let number = text.parse().ok().filter(|number| limits.contains(number));
    number.ok_or_else(|| {
        format!(
            "`{key}` is a whole number from {} to {}, not `{text}`",
            limits.start(),
            limits.end()
        )
    })
}
