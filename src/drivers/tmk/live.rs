//! The live values.

use std::ops::Range;

use super::faults;
use super::input_table::INPUTS;
use super::schemes::Schemes;
use super::setup::{Setup, units_with};
use crate::drivers::decode::channels::Origin;
use crate::drivers::error::Result;
use crate::drivers::tvk_tmk::clock::join_start_time;
use crate::drivers::tvk_tmk::registers::{MeterPort, inputs};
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
    measurements.units = units_with(setup.energy);
    Schemes::of(measurements).drop_unused(measurements, Origin::Live);
    faults::decode(measurements);
    faults::degrade(measurements, &setup.reactions);
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_blocks_hold_every_field_whole() {
        assert_eq!(super::INPUTS.missed_by(&super::BLOCKS), [0usize; 0]);
    }
}
