//! The input registers.

use std::ops::Range;
use std::sync::LazyLock;

use super::{Setup, faults};
use crate::drivers::decode::layout::{HUNDREDTHS, Layout, MINUTES, THOUSANDTHS};
use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::tvk_tmk::join_start_time;
use crate::model::{Measurements, Point, PressureUnit, Units};

pub const BLOCKS: [Range<u16>; 2] = [0..113, 128..230];

pub static LAYOUT: LazyLock<Layout> = LazyLock::new(|| {
    let mut map = Layout::new(ByteOrder::Big);
    map.vendor(Low, 1.0, "mode")
        .each(Low, 1.0, "start_#", "year month day hour minute second");
    map.vendor(Low, 1.0, "archive_reset_timeout");
    map.point(U32, MINUTES, Point::METER_RUN_TIME)
        .point(U32, MINUTES, Point::METER_OFF_TIME);
    map.point(I16, HUNDREDTHS, Point::COLD_WATER_TEMPERATURE)
        .point(U16, THOUSANDTHS, Point::COLD_WATER_PRESSURE);
    map.each(U16, 1.0, "#_flags", "hardware external_event output");
    map.points(Total, 1.0, 2, Point::energy)
        .points(Total, 1.0, 4, Point::mass)
        .points(Total, 1.0, 5, Point::volume);
    map.points(F32, 1.0, 2, Point::power)
        .points(F32, 1.0, 4, Point::mass_flow)
        .points(F32, 1.0, 5, Point::volume_flow);
    map.each(U32, 1.0, "#_flags", "channel system");
    map.points(I16, HUNDREDTHS, 4, Point::temperature)
        .points(U16, THOUSANDTHS, 4, Point::pressure);
    map.points(I16, HUNDREDTHS, 2, Point::temperature_difference)
        .points(U32, MINUTES, 2, Point::run_time);
    map.vendor(U32, 1.0, "pipe5_run_minutes")
        .vendors(U32, 1.0, 4, "event#_minutes")
        .vendors(Low, 1.0, 2, "scheme#");
    map.at_register(128)
        .vendors(F32, 1.0, 5, "pipe#_pulse_frequency")
        .vendors(U32, 1.0, 5, "pipe#_pulse_count");
    map.vendors(F32, 1.0, 5, "pipe#_sensor_flow")
        .vendors(Low, 1.0, 5, "pipe#_flow_status");
    map.vendors(U32, THOUSANDTHS, 4, "pipe#_resistance")
        .vendors(I16, HUNDREDTHS, 4, "pipe#_sensor_temperature");
    map.vendors(Low, 1.0, 4, "pipe#_temperature_status")
        .vendors(U16, THOUSANDTHS, 4, "pipe#_pressure_current");
    map.vendors(U16, THOUSANDTHS, 4, "pipe#_sensor_pressure")
        .vendors(Low, 1.0, 4, "pipe#_pressure_status");
    map.each(
        U16,
        1.0,
        "#_count",
        "power_reset watchdog_reset adc_failure clock_failure eeprom_recovery eeprom_failure",
    );
    map.each(
        U16,
        1.0,
        "#_count",
        "dataflash_recovery dataflash_failure flash_failure verification_mode setup_mode calibration_mode",
    );
    map.vendor(Low, 1.0, "adc_cycle_done")
        .vendors(U16, 1.0, 4, "pipe#_temperature_adc")
        .vendors(U16, 1.0, 4, "pipe#_pressure_adc");
    map.each(U16, 1.0, "#_adc", "internal_temperature zero")
        .vendors(F32, 1.0, 2, "output#_frequency");
    map.each(Ip, 1.0, "#_ip", "meter client");
    map.each(
        U32,
        1.0,
        "gprs_#",
        "session_received session_sent total_received total_sent",
    );
    map
});

pub fn finish(measurements: &mut Measurements, setup: &Setup) {
    join_start_time(measurements);
    measurements.units = Units {
        energy: setup.energy,
        pressure: PressureUnit::KgfPerCm2,
    };
    faults::drop_unused(measurements, false);
    faults::decode(measurements);
    faults::degrade(measurements, &setup.reactions);
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_blocks_hold_every_field_whole() {
        assert_eq!(super::LAYOUT.missed_by(&super::BLOCKS), [0usize; 0]);
    }
}
