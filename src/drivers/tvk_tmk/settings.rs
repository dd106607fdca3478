//! What the settings of the two models have in common.

use super::registers::holding;
use crate::drivers::decode::raw::{Raw, register};
use crate::drivers::family::{ENERGY_UNIT, OptionKey};
use crate::drivers::settings_table::row::{Choices, SettingRow, row};
use crate::model::setting::Access;
use crate::model::{EnergyUnit, Measurements, Point, Quality};

pub const ENERGY_UNIT_OPTION: OptionKey = OptionKey::choice(ENERGY_UNIT, &["Gcal", "GJ"]);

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

    /// `None` for a code that is not known.
    pub fn energy_unit(&self, number: u16) -> Option<EnergyUnit> {
        match self.byte(number) {
            0 => Some(EnergyUnit::Gcal),
            1 => Some(EnergyUnit::Gj),
            _ => None,
        }
    }
}

/// For live values whose energy unit is in doubt. `fault` says why.
pub fn disown_energy(measurements: &mut Measurements, fault: &'static str) {
    let has_the_unit = |point: Point| point.quantity().is_energy() || point.quantity().is_power();
    measurements
        .values
        .degrade_all(has_the_unit, Quality::Invalid);
    measurements.flag(fault, None, None);
}
