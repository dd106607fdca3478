//! What is known of a family before any meter is asked.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::Driver;
use super::modbus::profile::Profile;
use crate::link::LineRequirements;
use crate::model::names::unknown;
use crate::model::period::StampRule;
use crate::model::{Archive, Point};
use std::ops::RangeInclusive;
use std::sync::Arc;

pub struct Family {
    pub name: &'static str,
    /// In register 10 of the Modbus map.
    pub code: u16,
    pub requirements: LineRequirements,
    pub interval: Duration,
    /// The requests of a usual poll, and the bytes of their PDUs both ways.
    pub poll: (usize, usize),
    /// The slots of the points that it can have.
    pub points: &'static [RangeInclusive<usize>],
    pub archives: &'static [Archive],
    pub options: &'static [OptionKey],
    pub is_address: fn(u8) -> bool,
    /// For the message that refuses another address.
    pub addresses: &'static str,
    /// Whether a meter can be asked by its serial number alone.
    pub by_serial: bool,
    /// Why the gateway must not correct this family's clocks unasked.
    pub no_clock_sync: Option<&'static str>,
    /// Its turn when a scan tries the families on an address; `None` for one that cannot be recognized.
    pub scan_order: Option<u8>,
    pub build: fn(&Target) -> Box<dyn Driver>,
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

/// A key under a meter's `options`, and its choices; none for free text.
pub struct OptionKey(pub &'static str, pub &'static [&'static str]);

pub(super) const ARCHIVE_STAMP: OptionKey = OptionKey("archive_stamp", &["start", "end"]);
pub(super) const PASSWORD: OptionKey = OptionKey("password", &[]);

impl Family {
    pub fn can_have(&self, point: Point) -> bool {
        self.points
            .iter()
            .any(|slots| slots.contains(&point.slot()))
    }

    pub fn check_address(&self, address: u8) -> Result<(), String> {
        match (self.is_address)(address) {
            true => Ok(()),
            false => Err(format!(
                "a {} meter cannot have address {address}; use {}",
                self.name, self.addresses
            )),
        }
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Options(BTreeMap<&'static str, String>);

impl Options {
    pub fn set(&mut self, family: &Family, key: &str, value: &str) -> Result<(), String> {
        let keys = || family.options.iter();
        let found = keys().find(|known| known.0.eq_ignore_ascii_case(key.trim()));
        let OptionKey(key, choices) = found.ok_or_else(|| {
            unknown(
                &format!("{} option", family.name),
                key,
                keys().map(|known| known.0),
            )
        })?;
        let value = match choices
            .iter()
            .find(|choice| choice.eq_ignore_ascii_case(value.trim()))
        {
            Some(choice) => choice,
            None if choices.is_empty() => value,
            None => return Err(unknown(key, value, choices.iter().copied())),
        };
        self.0.insert(key, value.to_owned());
        Ok(())
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub fn archive_stamp(&self) -> Option<StampRule> {
        self.get(ARCHIVE_STAMP.0).and_then(|rule| rule.parse().ok())
    }

    pub(super) fn stamp_rule(&self, default: StampRule) -> StampRule {
        self.archive_stamp().unwrap_or(default)
    }

    pub(super) fn password(&self) -> Option<String> {
        self.get(PASSWORD.0).map(str::to_owned)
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
