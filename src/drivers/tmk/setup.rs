//! The settings that values and pages are read by.

use std::ops::Range;

use super::reactions::Reactions;
use crate::drivers::error::Result;
use crate::drivers::family::Options;
use crate::drivers::tvk_tmk::pages::Dating;
use crate::drivers::tvk_tmk::registers::holdings;
use crate::drivers::tvk_tmk::settings::SettingsBlock;
use crate::model::{EnergyUnit, PressureUnit, Units};

pub const METERING: Range<u16> = holdings(ENERGY_UNIT, LAST_REACTION);
const ENERGY_UNIT: u16 = 40140;
const REPORT_DAY: u16 = 40145;
const LAST_REACTION: u16 = 40220;

#[derive(Clone, Debug)]
pub struct Setup {
    pub energy: EnergyUnit,
    pub dating: Dating,
    pub reactions: Reactions,
}

impl Setup {
    /// What is assumed until the meter's settings have been read.
    pub fn new(options: &Options) -> Self {
        Self {
            energy: EnergyUnit::Gcal,
            dating: Dating::new(options),
            reactions: Reactions::default(),
        }
    }

    /// `data` holds the registers of [`METERING`].
    pub fn take_metering(&mut self, data: &[u8]) -> Result<()> {
        let start = METERING.start;
        let block = SettingsBlock { start, data };
        self.dating.report_day = block.byte(REPORT_DAY);
        self.reactions = Reactions::of(&block);
        self.energy = block.energy_unit(ENERGY_UNIT)?;
        Ok(())
    }
}

/// Pressures have only the one unit.
pub fn units_with(energy: EnergyUnit) -> Units {
    Units {
        energy,
        pressure: PressureUnit::KgfPerCm2,
    }
}
