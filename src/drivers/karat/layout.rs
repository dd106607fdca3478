//! The configurable layout of current values and records (section 3.1.3).

use crate::drivers::decode::flags::{self, Flag};
use crate::drivers::decode::raw::{ByteOrder, Raw};
use crate::model::Alarm::*;
use crate::model::{Measurements, Point, Quality, VendorValue};

const PARAMETERS: usize = 12;
pub const MOST_BYTES: usize = 4 * PARAMETERS;
const RUN_TIME: u8 = 0xB0;
const END: u8 = 0xF0;
const TICKS_AN_HOUR: f64 = 600.0;
const TEMPERATURE_SENSOR: u32 = 10;

const FLAGS: &[Flag] = &[
    Flag(2, "mass_not_computable", None),
    Flag(3, "no_water", Some(EmptyPipe)),
    Flag(4, "flow_below_minimum", Some(FlowLow)),
    Flag(5, "flow_above_maximum", Some(FlowHigh)),
    Flag(6, "reverse_flow", Some(ReverseFlow)),
    Flag(8, "temperature_below_minimum", Some(TemperatureOutOfRange)),
    Flag(9, "temperature_above_maximum", Some(TemperatureOutOfRange)),
    Flag(
        TEMPERATURE_SENSOR,
        "temperature_sensor_failed",
        Some(TemperatureSensorFault),
    ),
    Flag(
        11,
        "temperature_difference_low",
        Some(TemperatureDifferenceLow),
    ),
    Flag(12, "temperature_low_warning", Some(TemperatureOutOfRange)),
    Flag(13, "temperature_high_warning", Some(TemperatureOutOfRange)),
    Flag(
        15,
        "temperature_difference_low_warning",
        Some(TemperatureDifferenceLow),
    ),
    Flag(16, "energy_not_computable", None),
    Flag(18, "hardware_failed", Some(HardwareFault)),
    Flag(20, "battery_exhausted", Some(BatteryLow)),
    Flag(21, "battery_voltage_low", Some(BatteryLow)),
    Flag(22, "external_power_connected", None),
    Flag(23, "external_power_lost", Some(PowerLost)),
    Flag(28, "clock_set", Some(ClockChanged)),
    Flag(29, "interface_settings_changed", None),
    Flag(30, "archives_cleared", None),
    Flag(31, "restarted", None),
];

/// A code for each 4-byte parameter: its type in the high nibble, its channel in the low.
#[derive(Clone, Debug)]
pub struct RecordLayout(Vec<u8>);

/// The factory layout, for `decode` until a transcript shows the meter's own.
impl Default for RecordLayout {
    fn default() -> Self {
        Self(vec![
            0x50, 0x10, 0x20, 0x30, 0x31, 0x32, 0x11, 0x12, 0x13, 0xC0, RUN_TIME,
        ])
    }
}

fn point_of(code: u8) -> Option<Point> {
    Some(match code {
        0x50 => Point::energy(1),
        0x10 => Point::volume(1),
        0x20 => Point::mass(1),
        0x11..=0x14 => Point::pulse_volume(usize::from(code - 0x10)),
        0x30 | 0x31 => Point::temperature(usize::from(code - 0x2F)),
        0x32 => Point::temperature_difference(1),
        RUN_TIME => Point::run_time(1),
        _ => return None,
    })
}

impl RecordLayout {
    pub fn parse(structure: &[u8]) -> Self {
        let mut codes: Vec<u8> = structure
            .iter()
            .skip(1)
            .take(PARAMETERS)
            .copied()
            .take_while(|code| *code < END)
            .collect();
        if let Some(last) = codes.iter().position(|code| *code == RUN_TIME) {
            codes.truncate(last + 1);
        }
        Self(codes)
    }

    pub fn size(&self) -> usize {
        4 * self.0.len()
    }

    pub fn read(&self, array: &[u8]) -> Measurements {
        let mut measurements = Measurements::default();
        for (&code, bytes) in self.0.iter().zip(array.chunks_exact(4)) {
            let value = match code {
                0xA0..=0xAF => Raw::Bytes(4).read(bytes, ByteOrder::Little, 1.0),
                0xB0..=0xBF => Raw::U32.read(bytes, ByteOrder::Little, TICKS_AN_HOUR),
                0xC0.. => Raw::U32.read(bytes, ByteOrder::Little, 1.0),
                _ => Raw::F32.read(bytes, ByteOrder::Little, 1.0),
            };
            let value = value.unwrap_or(VendorValue::Invalid);
            match point_of(code) {
                Some(point) => measurements
                    .values
                    .set(point, value.number().unwrap_or(f64::NAN)),
                None if code & 0xF0 == 0xC0 && measurements.vendor.get("flags").is_none() => {
                    measurements.vendor.push("flags", value)
                }
                None => measurements
                    .vendor
                    .push(format!("parameter_{code:02x}"), value),
            }
        }
        let word = measurements.vendor.word("flags");
        flags::decode(&mut measurements, word, FLAGS, None);
        measurements.compute_differences();
        measurements
    }
}

/// For live values only. The sensor flag names no channel, so it faults both temperatures.
pub fn degrade(measurements: &mut Measurements) {
    if measurements.vendor.word("flags") >> TEMPERATURE_SENSOR & 1 == 1 {
        for point in [
            Point::temperature(1),
            Point::temperature(2),
            Point::temperature_difference(1),
        ] {
            measurements.values.degrade(point, Quality::SensorFault);
        }
    }
}
