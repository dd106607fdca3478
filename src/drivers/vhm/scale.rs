//! The step in which journals count energy. Table 23 says Mcal, and not whether that follows the
//! meter's unit as the registers do.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use super::live;
use super::setup::Setup;
use crate::model::{Archive, EnergyUnit, Period};

/// Journals count energy in Mcal, ten times the step of the registers.
const JOURNAL_STEPS: f64 = 1000.0;

/// The registers of a snapshot's time and energy.
pub const TIME_AND_ENERGY: u16 = 4;
/// The byte at which snapshots and records have their energy.
pub const ENERGY_AT: usize = 4;

/// So many `steps` of a journal's count make one `unit`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Scale {
    pub steps: f64,
    pub unit: EnergyUnit,
}

impl Scale {
    pub fn likeliest(setup: &Setup) -> Self {
        Self {
            steps: JOURNAL_STEPS,
            unit: setup.energy(),
        }
    }

    /// The likeliest first. A meter whose unit was changed may have converted its journals or not.
    fn candidates(setup: &Setup, snapshot_unit: EnergyUnit) -> [Self; 5] {
        let scale = |steps, unit| Self { steps, unit };
        [
            Self::likeliest(setup),
            scale(JOURNAL_STEPS, snapshot_unit),
            scale(JOURNAL_STEPS, EnergyUnit::Gcal),
            scale(live::ENERGY_STEPS, setup.energy()),
            scale(live::ENERGY_STEPS, snapshot_unit),
        ]
    }

    /// Holds the newest hourly record, with its `stamp`, against the snapshot of the start of the
    /// hour, which has the same energy. `None` if the two are of one time and no scale fits.
    pub fn settle(
        setup: &Setup,
        snapshot: &[u8],
        snapshot_unit: EnergyUnit,
        record: &[u8],
        stamp: Option<DateTime>,
    ) -> Option<Self> {
        let order = setup.word_order();
        let energy = f64::from(order.u32_at(snapshot, ENERGY_AT)) / live::ENERGY_STEPS;
        let joules = energy * snapshot_unit.joules();
        let count = order.u32_at(record, ENERGY_AT);
        for scale in Self::candidates(setup, snapshot_unit) {
            if scale.fits(count, joules) {
                return Some(scale);
            }
        }
        let hour_start = Archive::Hourly.floor(order.time_in(snapshot));
        let period = stamp.map(|stamp| Period::of(Archive::Hourly, stamp, setup.rule, 1));
        if period.is_some_and(|period| period.end == hour_start) {
            return None;
        }
        Some(Self::likeliest(setup))
    }

    fn fits(self, count: u32, joules: f64) -> bool {
        /// The hour may turn between the two reads. The scales are at least 16 % apart.
        const TOLERANCE: f64 = 0.03;
        let step = self.unit.joules() / self.steps;
        (f64::from(count) * step - joules).abs() <= step + TOLERANCE * joules
    }
}
