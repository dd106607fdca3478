//! The live values.

use std::ops::Range;

use super::faults;
use super::input_table::INPUTS;
use super::schemes::Schemes;
use super::setup::{Setup, units_with};
use super::words::SCHEME1;
use crate::drivers::decode::channels::Origin;
use crate::drivers::error::Result;
use crate::drivers::tvk_tmk::clock::join_start_time;
use crate::drivers::tvk_tmk::registers::{MeterPort, inputs};
use crate::drivers::tvk_tmk::settings::disown_energy;
use crate::model::Measurements;

/// The points, and the diagnostics. The rings' pointers lie between them.
const BLOCKS: [Range<u16>; 2] = [inputs(30001, 30113), inputs(30129, 30230)];

/// The registers as the table reads them.
pub async fn poll(meter: &mut MeterPort<'_>) -> Result<Measurements> {
    INPUTS.poll(meter.port, meter.address, &BLOCKS).await
}

/// Gives what the table has read its units, its faults and its qualities.
pub fn interpret(measurements: &mut Measurements, setup: &Setup) {
    join_start_time(measurements);
    Schemes::of(measurements).drop_unused(measurements, Origin::Live);
    faults::decode(measurements);
    faults::degrade(measurements, &setup.reactions);
    apply_energy_unit(measurements, setup);
}

/// The meter names it twice: in its settings, and in its first scheme word.
fn apply_energy_unit(measurements: &mut Measurements, setup: &Setup) {
    let by_scheme = SCHEME1
        .of(measurements)
        .map(|_| Schemes::of(measurements).energy_unit());
    let unit = setup
        .given_energy_unit
        .or(setup.set_energy_unit)
        .or(by_scheme);
    measurements.units = units_with(unit.unwrap_or_default());
    if setup.given_energy_unit.is_none() && by_scheme.is_some() && by_scheme != unit {
        disown_energy(measurements, "energy_unit_contradicted");
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_blocks_hold_every_field_whole() {
        assert_eq!(super::INPUTS.missed_by(&super::BLOCKS), [0usize; 0]);
    }
}
