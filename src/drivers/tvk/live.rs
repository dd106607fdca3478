//! The live values (section 4).

use std::ops::Range;

use super::input_table::INPUTS;
use super::setup::Setup;
use super::{faults, quality};
use crate::drivers::decode::channels::Origin;
use crate::drivers::error::Result;
use crate::drivers::tvk_tmk::clock::join_start_time;
use crate::drivers::tvk_tmk::registers::{MeterPort, inputs};
use crate::drivers::tvk_tmk::settings::disown_energy;
use crate::model::Measurements;

/// Four reads hold everything and part no total from its fraction. No two have the same length, so
/// that a stray reply to one can never pass for another.
const BLOCKS: [Range<u16>; 4] = [
    inputs(30001, 30120),
    inputs(30121, 30244),
    inputs(30245, 30366),
    inputs(30383, 30473),
];

/// The registers as the table reads them.
pub async fn poll(meter: &mut MeterPort<'_>) -> Result<Measurements> {
    INPUTS.poll(meter.port, meter.address, &BLOCKS).await
}

/// Gives what the table has read its units, its faults and its qualities.
pub fn interpret(measurements: &mut Measurements, setup: &Setup) {
    join_start_time(measurements);
    setup.apply_units(measurements);
    setup.drop_unused(measurements, Origin::Live);
    faults::decode(measurements);
    quality::degrade(measurements, setup);
    if measurements.values.is_empty() {
        return;
    }
    let mut energy_unit = setup.units().energy.name();
    if setup.lacks_energy_unit() {
        disown_energy(measurements, "unknown_energy_unit");
        energy_unit = "unknown";
    }
    let vendor = &mut measurements.vendor;
    vendor.push("energy_unit", energy_unit);
    vendor.push("pressure_unit", setup.units().pressure.name());
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_blocks_hold_every_field_whole() {
        assert_eq!(super::INPUTS.missed_by(&super::BLOCKS), [0usize; 0]);
    }
}
