//! One setting: where it lies, what it can hold, and how it is shown.

use std::ops::Range;

use serde_json::Value;

use crate::drivers::decode::raw::{ByteOrder, Raw};
use crate::model::VendorValue;
use crate::model::setting::{Access, MASK, Setting};

/// Each code that a setting can hold, with its name.
pub type Choices = &'static [(i64, &'static str)];

pub const SWITCH: Choices = &[(0, "off"), (1, "on")];

#[derive(Clone, Copy, Debug)]
pub struct SettingRow {
    pub name: &'static str,
    /// As requests number it.
    pub register: u16,
    pub(super) raw: Raw,
    /// The steps that the meter counts to the unit.
    pub(super) per: f64,
    pub(super) unit: Option<&'static str>,
    limits: Option<Limits>,
    pub(super) choices: Choices,
    pub access: Access,
    /// Never read, and never shown.
    pub secret: bool,
    /// It changes by itself, so a change is no event.
    pub volatile: bool,
    /// After a change, the meter may no longer answer on this link.
    pub moves_meter: bool,
}

/// In the setting's unit. Both are allowed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub lowest: f64,
    pub highest: f64,
}

/// A row of a table, which the methods below describe further.
pub const fn row(register: u16, raw: Raw, name: &'static str, access: Access) -> SettingRow {
    SettingRow {
        name,
        register,
        raw,
        per: 1.0,
        unit: None,
        limits: None,
        choices: &[],
        access,
        secret: false,
        volatile: false,
        moves_meter: false,
    }
}

/// A setting that is one part of what a read of `register` gives, on a meter whose addresses name
/// whole structures. It has no registers of its own, and the driver itself decodes it.
pub const fn part_of(register: u16, name: &'static str) -> SettingRow {
    row(register, Raw::Bytes(0), name, Access::ReadOnly)
}

/// From the first of `rows` to the end of the last.
pub fn registers_of(rows: &[SettingRow]) -> Range<u16> {
    match (rows.first(), rows.last()) {
        (Some(first), Some(last)) => first.register..last.end(),
        _ => 0..0,
    }
}

impl SettingRow {
    pub const fn unit(mut self, unit: &'static str) -> Self {
        self.unit = Some(unit);
        self
    }

    /// The meter counts `per` steps to the `unit`.
    pub const fn scaled(mut self, per: f64, unit: &'static str) -> Self {
        self.per = per;
        self.unit(unit)
    }

    pub const fn within(mut self, lowest: f64, highest: f64) -> Self {
        self.limits = Some(Limits { lowest, highest });
        self
    }

    pub const fn choices(mut self, choices: Choices) -> Self {
        self.choices = choices;
        self
    }

    pub const fn secret(mut self) -> Self {
        self.secret = true;
        self
    }

    pub const fn volatile(mut self) -> Self {
        self.volatile = true;
        self
    }

    pub const fn moves_meter(mut self) -> Self {
        self.moves_meter = true;
        self
    }
}

impl SettingRow {
    /// The row with its value, as the operator sees it.
    pub fn setting(&self, value: Value) -> Setting {
        Setting {
            name: self.name.to_string(),
            register: self.register,
            value: if self.secret { MASK.into() } else { value },
            unit: self.unit.map(Into::into),
            range: self.range(),
            access: self.access,
        }
    }

    /// What the store keeps its value under. A register outlasts a change of its name, but the
    /// parts of a structure share theirs.
    pub fn key(&self) -> String {
        if self.end() == self.register {
            return self.name.to_owned();
        }
        self.register.to_string()
    }

    /// The register after its last.
    pub(super) const fn end(&self) -> u16 {
        self.register + self.raw.registers()
    }

    /// Its value, if it lies wholly in `data`, which begins at register `start`.
    pub(super) fn value_in(&self, start: u16, data: &[u8], order: ByteOrder) -> Option<Value> {
        let index = self.register.checked_sub(start)?;
        let bytes = data.get(2 * usize::from(index)..)?;
        let value = self.raw.read(bytes, order, self.per)?;
        if self.secret {
            return Some(MASK.into());
        }
        for &(code, name) in self.choices {
            if value == VendorValue::Integer(code) {
                return Some(name.into());
            }
        }
        // Every vendor value has a form in JSON.
        serde_json::to_value(value).ok()
    }

    /// The manual's limits, or else those of the integer that holds the setting.
    pub(super) fn limits(&self) -> Option<Limits> {
        if self.limits.is_some() {
            return self.limits;
        }
        let of_steps = |lowest: f64, highest: f64| Limits {
            lowest: lowest / self.per,
            highest: highest / self.per,
        };
        Some(match self.raw {
            Raw::U8 | Raw::Low => of_steps(0.0, u8::MAX.into()),
            Raw::SignedLow => of_steps(i8::MIN.into(), i8::MAX.into()),
            Raw::U16 => of_steps(0.0, u16::MAX.into()),
            Raw::I16 => of_steps(i16::MIN.into(), i16::MAX.into()),
            Raw::U32 => of_steps(0.0, u32::MAX.into()),
            Raw::I32 => of_steps(i32::MIN.into(), i32::MAX.into()),
            _ => return None,
        })
    }

    /// What it can hold, in words.
    pub(super) fn range(&self) -> Option<String> {
        if !self.choices.is_empty() {
            let names: Vec<&str> = self.choices.iter().map(|(_, name)| *name).collect();
            return Some(names.join(", "));
        }
        match self.raw {
            Raw::Text(size) => Some(format!("text of up to {size} characters")),
            Raw::Ip => Some("an IPv4 address".into()),
            _ => {
                let Limits { lowest, highest } = self.limits()?;
                Some(format!("{lowest} to {highest}"))
            }
        }
    }
}
