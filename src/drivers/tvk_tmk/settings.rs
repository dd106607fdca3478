//! What the settings of the two models have in common.

use super::registers::holding;
use crate::drivers::decode::raw::{Raw, register};
use crate::drivers::error::{MeterError, Result};
use crate::drivers::settings_table::row::{Choices, SettingRow, row};
use crate::model::EnergyUnit;
use crate::model::setting::Access;

pub const SENSOR_CURVES: Choices = &[(0, "Pt100"), (1, "100P"), (2, "Pt500"), (3, "500P")];
pub const ENERGY_UNITS: Choices = &[(0, "Gcal"), (1, "GJ")];

/// A row of a settings table, by the manual's number for its first register.
pub const fn setting(number: u16, raw: Raw, name: &'static str, access: Access) -> SettingRow {
    row(holding(number), raw, name, access)
}

/// Holding registers that were read together.
pub struct SettingsBlock<'a> {
    /// As requests number it.
    pub start: u16,
    pub data: &'a [u8],
}

impl SettingsBlock<'_> {
    /// The low byte of the register of this number.
    pub fn byte(&self, number: u16) -> u8 {
        let index = holding(number) - self.start;
        register(self.data, index.into()) as u8
    }

    pub fn energy_unit(&self, number: u16) -> Result<EnergyUnit> {
        match self.byte(number) {
            0 => Ok(EnergyUnit::Gcal),
            1 => Ok(EnergyUnit::Gj),
            code => Err(MeterError::Nonsense(format!(
                "energy unit {code} in register {number} is not known"
            ))),
        }
    }
}
