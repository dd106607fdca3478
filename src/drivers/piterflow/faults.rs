//! The flag words of current values and records (appendices 7 and 8).

use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::{self, Flag, flag};
use crate::model::Alarm::*;
use crate::model::{Measurements, Point, Quality};

pub const EVENT_FLAGS: Word = Word::named("event_flags");
pub const HARDWARE_FLAGS: Word = Word::named("hardware_flags");

/// The bits of [`EVENT_FLAGS`].
const EVENTS: &[Flag] = &[
    flag(0, "electrodes_dirty"),
    flag(1, "journal_full"),
    flag(2, "no_water").raising(EmptyPipe),
    flag(3, "hardware_failed").raising(HardwareFault),
    flag(4, "magnet").raising(Tamper),
    flag(5, "electrodes_shorted").raising(FlowSensorFault),
    flag(6, "adc_overflow"),
    flag(7, "computation_error"),
    flag(8, "calibration_wrong"),
    flag(9, "calibration_write_enabled").raising(ServiceMode),
    flag(10, "current_regulator_failed").raising(HardwareFault),
    flag(11, "frequency_output_overflow"),
    flag(12, "flow_above_maximum").raising(FlowHigh),
    flag(14, "leak").raising(Leak),
    flag(15, "burst").raising(Burst),
    flag(16, "no_flow"),
    flag(17, "electrodes_noisy"),
    flag(18, "battery_low").raising(BatteryLow),
    flag(19, "battery_exhausted").raising(BatteryLow),
    flag(20, "inductor_open").raising(FlowSensorFault),
    flag(21, "inductor_shorted").raising(FlowSensorFault),
    flag(22, "inductor_current_wrong").raising(FlowSensorFault),
    flag(24, "not_counting").raising(MeteringStopped),
    flag(25, "journal_changed"),
    flag(26, "external_power"),
    flag(27, "restarted"),
    flag(28, "clock_stopped"),
];

/// Beside those that raise `FlowSensorFault`, these bits of [`EVENT_FLAGS`] spoil the flow.
const BITS_THAT_SPOIL_FLOW: [u32; 5] = [3, 6, 7, 8, 10];

/// The bits of [`HARDWARE_FLAGS`]. They are no faults, and become vendor values.
const BATTERY_MISSING: Flag = flag(0, "battery_missing");
const POWER_SOURCES: [Flag; 3] = [flag(1, "5V"), flag(2, "12V"), flag(3, "battery")];

/// For live values only, once they are decoded.
pub fn degrade(measurements: &mut Measurements) {
    let word = EVENT_FLAGS.of(measurements).unwrap_or(0);
    let is_spoilt = flags::set_bits(word).any(|bit| BITS_THAT_SPOIL_FLOW.contains(&bit));
    if is_spoilt || measurements.alarms.has(FlowSensorFault) {
        let flow = Point::volume_flow(1);
        measurements.values.degrade(flow, Quality::SensorFault);
    }
}

/// Says what each flag word that is among the vendor values means.
pub fn decode(measurements: &mut Measurements) {
    if let Some(word) = EVENT_FLAGS.of(measurements) {
        flags::decode(measurements, word, EVENTS, None);
    }
    if let Some(word) = HARDWARE_FLAGS.of(measurements) {
        let is_battery_fitted = !BATTERY_MISSING.is_set_in(word);
        let source = POWER_SOURCES.iter().find(|source| source.is_set_in(word));
        let source_name = source.map_or("unknown", |source| source.name);
        measurements
            .vendor
            .push("battery_fitted", is_battery_fitted);
        measurements.vendor.push("power_source", source_name);
    }
}
