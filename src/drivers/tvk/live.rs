//! The input registers (section 4).

use std::ops::Range;
use std::sync::LazyLock;

use super::{Setup, faults};
use crate::drivers::decode::layout::{HUNDREDTHS, Layout, MINUTES, SYSTEMS, THOUSANDTHS};
use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::tvk_tmk::join_start_time;
use crate::model::{Measurements, Point};

/// Four reads hold everything and part no total from its fraction. No two have the same length, so that a stray
/// reply to one can never pass for another.
pub const BLOCKS: [Range<u16>; 4] = [0..120, 120..244, 244..366, 382..473];
pub const STATUSES: Range<u16> = 418..473;

pub const PER_MPA: f64 = 10_000.0;
/// The energies counted in particular states, and the times spent in them.
pub const SUB_ENERGIES: &str =
    "measured power_loss functional_fault low_difference high_flow low_flow";
pub const FAULT_TIMES: &str = "power_loss functional_fault low_difference high_flow low_flow";

pub static LAYOUT: LazyLock<Layout> = LazyLock::new(|| {
    let mut map = Layout::new(ByteOrder::Big);
    map.each(Low, 1.0, "start_#", "year month day hour minute second")
        .each(Low, 1.0, "#", "archive_reset_timeout mode");
    map.each(
        U16,
        1.0,
        "#_checksum",
        "firmware metrology settings calibration",
    );
    map.at_register(58)
        .points(Total, 1.0, 6, Point::volume)
        .points(Total, 1.0, 5, Point::mass);
    map.point(Total, 1.0, Point::TOTAL_ENERGY);
    map.points(F32, 1.0, 6, Point::volume_flow)
        .points(F32, 1.0, 5, Point::mass_flow)
        .point(F32, 1.0, Point::TOTAL_POWER);
    map.points(I16, HUNDREDTHS, 5, Point::temperature).point(
        I16,
        HUNDREDTHS,
        Point::COLD_WATER_TEMPERATURE,
    );
    map.points(U16, PER_MPA, 6, Point::pressure)
        .point(U16, PER_MPA, Point::COLD_WATER_PRESSURE);
    map.at_register(159)
        .point(U32, MINUTES, Point::METER_RUN_TIME)
        .point(U32, MINUTES, Point::METER_OFF_TIME);
    map.vendors(U32, 1.0, 6, "cold_water#_run_minutes")
        .vendors(U32, 1.0, 8, "event#_minutes");
    map.vendors(Low, 1.0, 6, "pipe#_flags")
        .each(U16, 1.0, "#_flags", "hardware mode");
    map.vendor(Low, 1.0, "event_flags")
        .vendor(U16, 1.0, "signal_flags");
    for (system, name, first) in [(1, SYSTEMS[0], 216), (2, SYSTEMS[1], 299)] {
        map.at_register(first)
            .point(Total, 1.0, Point::energy(system));
        map.point(Total, 1.0, Point::heating_energy(system)).point(
            Total,
            1.0,
            Point::hot_water_energy(system),
        );
        map.each(Total, 1.0, &format!("{name}_#_energy"), SUB_ENERGIES)
            .vendor(Total, 1.0, format!("{name}_mass_difference"));
        map.point(F32, 1.0, Point::power(system));
        map.each(
            F32,
            1.0,
            &format!("{name}_#"),
            "heating_power hot_water_power mass_flow_difference",
        );
        map.point(I16, HUNDREDTHS, Point::temperature_difference(system));
        map.vendor(I16, PER_MPA, format!("{name}_pressure_difference"))
            .vendor(U16, 1.0, format!("{name}_flags"));
        map.vendor(U32, 1.0, format!("{name}_counting_minutes"));
        map.point(U32, MINUTES, Point::stop_time(system)).point(
            U32,
            MINUTES,
            Point::run_time(system),
        );
        map.each(U32, 1.0, &format!("{name}_#_minutes"), FAULT_TIMES);
    }
    map.at_register(382)
        .vendors(F32, 1.0, 6, "pipe#_pulse_frequency")
        .vendors(U32, 1.0, 6, "pipe#_pulse_count");
    map.vendors(F32, 1.0, 6, "pipe#_sensor_flow")
        .vendors(Low, 1.0, 6, "pipe#_flow_status");
    map.vendors(U16, 1.0, 5, "pipe#_temperature_adc").vendors(
        U32,
        THOUSANDTHS,
        5,
        "pipe#_resistance",
    );
    map.vendors(I16, HUNDREDTHS, 5, "pipe#_sensor_temperature")
        .vendors(Low, 1.0, 5, "pipe#_temperature_status");
    map.vendors(U16, 1.0, 6, "pipe#_pressure_adc").vendors(
        U16,
        THOUSANDTHS,
        6,
        "pipe#_pressure_current",
    );
    map.vendors(U16, PER_MPA, 6, "pipe#_sensor_pressure")
        .vendors(Low, 1.0, 6, "pipe#_pressure_status");
    map
});

pub fn finish(measurements: &mut Measurements, setup: &Setup) {
    join_start_time(measurements);
    setup.apply_units(measurements);
    faults::drop_unused(measurements, setup, false);
    faults::decode(measurements);
    faults::degrade(measurements, &setup.sensors);
    if !measurements.values.is_empty() {
        measurements
            .vendor
            .push("energy_unit", setup.units.energy.name());
        measurements
            .vendor
            .push("pressure_unit", setup.units.pressure.name());
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_blocks_hold_every_field_whole() {
        assert_eq!(super::LAYOUT.missed_by(&super::BLOCKS), [0usize; 0]);
    }
}
