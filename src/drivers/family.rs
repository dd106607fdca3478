//! What is known of a family before any meter is asked.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::assumption::Assumption;
use super::driver::Driver;
use super::modbus::profile::Profile;
use crate::link::LineRequirements;
use crate::model::names::unknown;
use crate::model::period::StampRule;
use crate::model::{Archive, EnergyUnit, Evidence, Page, Point};
use crate::wire::{Framing, Request};

pub struct Family {
    pub name: &'static str,
    /// In register 10 of the Modbus map.
    pub code: u16,
    pub requirements: LineRequirements,
    pub links: Links,
    /// Between polls, unless another is configured.
    pub interval: Duration,
    pub poll: PollSize,
    /// Every point that a meter of this family can have.
    pub points: &'static [Point],
    pub archives: &'static [Archive],
    pub options: &'static [OptionKey],
    pub is_address: fn(u8) -> bool,
    /// For the message that refuses another address.
    pub addresses: &'static str,
    /// Whether a meter can be asked by its serial number alone.
    pub by_serial: bool,
    /// False where only a break in its totals shows that a meter with archives was replaced.
    pub tells_serial: bool,
    /// Why the gateway must not correct this family's clocks unasked.
    pub no_clock_sync: Option<&'static str>,
    /// Its place when a scan tries the families on an address; `None` for one that cannot be
    /// recognized.
    pub scan_order: Option<u8>,
    /// What a scan must send to an address before such a meter answers, if a plain read will not
    /// do.
    pub knock: Option<fn(u8) -> Request>,
    pub build: fn(&Target) -> Box<dyn Driver>,
    /// Those of its page that `verify` goes through, beside the ones that all families share.
    pub assumptions: &'static [Assumption],
    /// `None` for a family whose records no option bears on.
    pub decode_again: Option<DecodeAgain>,
}

/// Makes a page of stored evidence: by the meter's settings of then, and by these options. `None`
/// if that cannot be done.
pub type DecodeAgain = fn(Archive, &Evidence, &Options) -> Option<Page>;

impl Family {
    pub fn can_have(&self, point: Point) -> bool {
        self.points.contains(&point)
    }

    pub fn speaks(&self, framing: Framing) -> bool {
        self.links != Links::RtuOnly || framing == Framing::Rtu
    }

    /// No device answers a broadcast.
    pub fn is_broadcast(&self, address: u8, framing: Framing) -> bool {
        self.links == Links::StandardModbus && address == 0 && framing != Framing::Mbap
    }

    pub fn has_gprs_mode(&self) -> bool {
        self.links == Links::ModbusAndGprs
    }

    pub fn has_option(&self, name: &str) -> bool {
        self.option(name).is_ok()
    }

    pub fn check_address(&self, address: u8) -> Result<(), String> {
        if (self.is_address)(address) {
            return Ok(());
        }
        Err(format!(
            "a {} meter cannot have address {address}; use {}",
            self.name, self.addresses
        ))
    }

    fn option(&self, name: &str) -> Result<&'static OptionKey, String> {
        for key in self.options {
            if key.name.eq_ignore_ascii_case(name.trim()) {
                return Ok(key);
            }
        }
        let known = self.options.iter().map(|key| key.name);
        Err(unknown(&format!("{} option", self.name), name, known))
    }
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// The links that can carry a family's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Links {
    /// RTU, ASCII and TCP.
    Modbus,
    /// As `Modbus`, and address 0 is the standard's broadcast wherever there is a serial line.
    StandardModbus,
    /// Also the `gprs` link, which speaks the protocol of the family's own modem.
    ModbusAndGprs,
    /// Its frames fit no other framing.
    RtuOnly,
}

/// What a usual poll puts on the line.
#[derive(Clone, Copy, Debug)]
pub struct PollSize {
    pub requests: usize,
    /// Of the PDUs, both ways.
    pub bytes: usize,
}

/// A key under a meter's `options`.
pub struct OptionKey {
    pub name: &'static str,
    takes: OptionValue,
}

enum OptionValue {
    Text,
    OneOf(&'static [&'static str]),
    Byte,
}

pub(super) const ARCHIVE_STAMP: OptionKey = OptionKey::choice("archive_stamp", &["start", "end"]);

pub const ENERGY_UNIT: &str = "energy_unit";
pub(super) const PRESSURE_UNIT: &str = "pressure_unit";

/// The options that say what a record's bytes mean.
const DECODING_OPTIONS: [&str; 3] = [ARCHIVE_STAMP.name, ENERGY_UNIT, PRESSURE_UNIT];

pub(super) const PASSWORD: OptionKey = OptionKey::text("password");

impl OptionKey {
    pub const fn text(name: &'static str) -> Self {
        Self {
            name,
            takes: OptionValue::Text,
        }
    }

    pub const fn choice(name: &'static str, choices: &'static [&'static str]) -> Self {
        Self {
            name,
            takes: OptionValue::OneOf(choices),
        }
    }

    pub const fn byte(name: &'static str) -> Self {
        Self {
            name,
            takes: OptionValue::Byte,
        }
    }

    /// A choice comes back in its own spelling, and free text as it is.
    fn accept<'a>(&self, value: &'a str) -> Result<&'a str, String> {
        let trimmed = value.trim();
        match self.takes {
            OptionValue::Text => Ok(value),
            OptionValue::OneOf(choices) => {
                let choices = choices.iter().copied();
                let found = choices
                    .clone()
                    .find(|choice| choice.eq_ignore_ascii_case(trimmed));
                found.ok_or_else(|| unknown(self.name, value, choices))
            }
            OptionValue::Byte if trimmed.parse::<u8>().is_ok() => Ok(trimmed),
            OptionValue::Byte => Err(format!(
                "`{}` takes 0 to 255, not `{}`",
                self.name,
                value.escape_debug()
            )),
        }
    }
}

/// One meter's `options`, each checked against its family's keys.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Options(BTreeMap<&'static str, String>);

impl Options {
    pub fn set(&mut self, family: &Family, key: &str, value: &str) -> Result<(), String> {
        let key = family.option(key)?;
        let value = key.accept(value)?;
        self.0.insert(key.name, value.to_owned());
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub(super) fn byte(&self, key: &OptionKey) -> Option<u8> {
        // `set` admits only what parses.
        self.get(key.name)?.parse().ok()
    }

    pub fn archive_stamp(&self) -> Option<StampRule> {
        // `set` admits only the key's choices, and each of them parses.
        self.get(ARCHIVE_STAMP.name)?.parse().ok()
    }

    /// The operator's word, which goes before the meter's.
    pub(super) fn energy_unit(&self) -> Option<EnergyUnit> {
        // `set` admits only the key's choices, and each of them parses.
        self.get(ENERGY_UNIT)?.parse().ok()
    }

    /// Those that say what a record's bytes mean, as in `archive_stamp=end, energy_unit=GJ`. It is
    /// stored, so its form is fixed.
    pub fn decoding(&self) -> String {
        let pair = |key: &&str| Some(format!("{key}={}", self.get(key)?));
        let pairs: Vec<String> = DECODING_OPTIONS.iter().filter_map(pair).collect();
        pairs.join(", ")
    }

    /// As [`Self::set`], for one that says what a record's bytes mean.
    pub fn set_decoding(&mut self, family: &Family, key: &str, value: &str) -> Result<(), String> {
        let name = family.option(key)?.name;
        if !DECODING_OPTIONS.contains(&name) {
            return Err(format!("`{name}` does not say how a record is decoded"));
        }
        self.set(family, key, value)
    }

    pub(super) fn stamp_rule(&self, default: StampRule) -> StampRule {
        self.archive_stamp().unwrap_or(default)
    }

    pub(super) fn password(&self) -> Option<String> {
        self.get(PASSWORD.name).map(str::to_owned)
    }
}

/// Only the keys: a value may be a password.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// Which meter on the bus a driver speaks to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Target {
    /// `None` where the meter is asked by its serial number.
    pub address: Option<u8>,
    pub serial: Option<String>,
    pub options: Options,
    /// For the `modbus` driver.
    pub profile: Option<Arc<Profile>>,
}

impl Target {
    pub fn at(address: u8) -> Self {
        Self {
            address: Some(address),
            ..Self::default()
        }
    }
}
