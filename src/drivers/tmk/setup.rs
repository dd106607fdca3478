//! The settings that values and pages are read by.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::reactions::Reactions;
use crate::drivers::family::Options;
use crate::drivers::tvk_tmk::pages::Dating;
use crate::drivers::tvk_tmk::registers::holdings;
use crate::drivers::tvk_tmk::settings::SettingsBlock;
use crate::model::{EnergyUnit, PressureUnit, Units};

pub const METERING: Range<u16> = holdings(ENERGY_UNIT, LAST_REACTION);
const ENERGY_UNIT: u16 = 40140;
const REPORT_DAY: u16 = 40145;
const LAST_REACTION: u16 = 40220;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub given_energy_unit: Option<EnergyUnit>,
    /// `None` for a code that is not known, and until the settings have been read.
    pub set_energy_unit: Option<EnergyUnit>,
    pub dating: Dating,
    pub reactions: Reactions,
}

impl Setup {
    /// What is assumed until the meter's settings have been read.
    pub fn new(options: &Options) -> Self {
        Self {
            given_energy_unit: options.energy_unit(),
            set_energy_unit: None,
            dating: Dating::new(options),
            reactions: Reactions::default(),
        }
    }

    pub fn take_options(&mut self, options: &Options) {
        self.given_energy_unit = options.energy_unit();
        self.dating.take_options(options);
    }

    /// `data` holds the registers of [`METERING`].
    pub fn take_metering(&mut self, data: &[u8]) {
        let start = METERING.start;
        let block = SettingsBlock { start, data };
        self.dating.report_day = block.byte(REPORT_DAY);
        self.reactions = Reactions::of(&block);
        self.set_energy_unit = block.energy_unit(ENERGY_UNIT);
    }
}

/// Pressures have only the one unit.
pub fn units_with(energy: EnergyUnit) -> Units {
    Units {
        energy,
        pressure: PressureUnit::KgfPerCm2,
    }
}
