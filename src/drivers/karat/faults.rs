//! The fault word of current values and records (section 3.1.3).

use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::{self, Flag, flag};
use crate::model::Alarm::*;
use crate::model::{Measurements, Point, Quality};

pub const FAULT_WORD: Word = Word::named("flags");

const MASS_NOT_COMPUTABLE: Flag = flag(2, "mass_not_computable");
const ENERGY_NOT_COMPUTABLE: Flag = flag(16, "energy_not_computable");
const TEMPERATURE_SENSOR_FAILED: Flag =
    flag(10, "temperature_sensor_failed").raising(TemperatureSensorFault);

const FLAGS: &[Flag] = &[
    MASS_NOT_COMPUTABLE,
    flag(3, "no_water").raising(EmptyPipe),
    flag(4, "flow_below_minimum").raising(FlowLow),
    flag(5, "flow_above_maximum").raising(FlowHigh),
    flag(6, "reverse_flow").raising(ReverseFlow),
    flag(8, "temperature_below_minimum").raising(TemperatureOutOfRange),
    flag(9, "temperature_above_maximum").raising(TemperatureOutOfRange),
    TEMPERATURE_SENSOR_FAILED,
    flag(11, "temperature_difference_low").raising(TemperatureDifferenceLow),
    flag(12, "temperature_low_warning").raising(TemperatureOutOfRange),
    flag(13, "temperature_high_warning").raising(TemperatureOutOfRange),
    flag(15, "temperature_difference_low_warning").raising(TemperatureDifferenceLow),
    ENERGY_NOT_COMPUTABLE,
    flag(18, "hardware_failed").raising(HardwareFault),
    flag(20, "battery_exhausted").raising(BatteryLow),
    flag(21, "battery_voltage_low").raising(BatteryLow),
    flag(22, "external_power_connected"),
    flag(23, "external_power_lost").raising(PowerLost),
    flag(28, "clock_set").raising(ClockChanged),
    flag(29, "interface_settings_changed"),
    flag(30, "archives_cleared"),
    flag(31, "restarted"),
];

/// Lists the faults, if the meter's layout has the fault word.
pub fn decode(measurements: &mut Measurements) {
    if let Some(word) = FAULT_WORD.of(measurements) {
        flags::decode(measurements, word, FLAGS, None);
    }
}

/// Whether `word` has a bit of a float's exponent that the manual gives no meaning, beside the
/// bits that every number from 0.0001 up has there.
pub fn may_be_a_float(word: u32) -> bool {
    const UNUSED_BITS: u32 = 0x0F00_0000;
    word & UNUSED_BITS != 0 && (1e-4..1e9).contains(&f32::from_bits(word))
}

/// A flag, and the live values that it spoils.
struct Spoiler {
    flag: Flag,
    points: &'static [Point],
}

const SPOILERS: [Spoiler; 3] = [
    // The flag names no channel.
    Spoiler {
        flag: TEMPERATURE_SENSOR_FAILED,
        points: &[
            Point::temperature(1),
            Point::temperature(2),
            Point::temperature_difference(1),
        ],
    },
    Spoiler {
        flag: MASS_NOT_COMPUTABLE,
        points: &[Point::mass_flow(1), Point::power(1)],
    },
    Spoiler {
        flag: ENERGY_NOT_COMPUTABLE,
        points: &[Point::power(1)],
    },
];

/// For live values only.
pub fn degrade(measurements: &mut Measurements) {
    let Some(word) = FAULT_WORD.of(measurements) else {
        return;
    };
    for spoiler in SPOILERS
        .iter()
        .filter(|spoiler| spoiler.flag.is_set_in(word))
    {
        for point in spoiler.points {
            measurements.values.degrade(*point, Quality::SensorFault);
        }
    }
}
