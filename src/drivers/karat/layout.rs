//! The configurable layout of current values and records (section 3.1.3).

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::faults::{self, FAULT_WORD};
use crate::drivers::decode::raw::{ByteOrder, Raw};
use crate::model::{Measurements, Point, VendorValue};

const MOST_PARAMETERS: usize = 12;
const PARAMETER_BYTES: usize = 4;
/// In bytes. A record's array always has this size.
pub const LARGEST_ARRAY: usize = MOST_PARAMETERS * PARAMETER_BYTES;

const RUN_TIME: u8 = 0xB0;
const DATES: RangeInclusive<u8> = 0xA0..=0xAF;
const TIMERS: RangeInclusive<u8> = 0xB0..=0xBF;
const FAULT_WORDS: RangeInclusive<u8> = 0xC0..=0xCF;
/// This code, or any above it, ends the list.
const END: u8 = 0xF0;

/// Timers count in steps of 6 s.
const TIMER_STEPS: f64 = 600.0;

/// The fault of a record that was written under another layout.
pub const MISFIT: &str = "layout_does_not_fit";

const TEMPERATURES: RangeInclusive<u8> = 0x30..=0x3F;
const POSSIBLE_DEGREES: RangeInclusive<f32> = -300.0..=1000.0;
/// A century. The bits of any float from 1e-29 up make a larger number.
const MOST_TIMER_STEPS: u32 = 100 * 8766 * 600;

fn point_of(code: u8) -> Option<Point> {
    match code {
        0x10 => Some(Point::volume(1)),
        0x11 => Some(Point::pulse_volume(1)),
        0x12 => Some(Point::pulse_volume(2)),
        0x13 => Some(Point::pulse_volume(3)),
        0x14 => Some(Point::pulse_volume(4)),
        0x20 => Some(Point::mass(1)),
        0x30 => Some(Point::temperature(1)),
        0x31 => Some(Point::temperature(2)),
        0x32 => Some(Point::temperature_difference(1)),
        0x50 => Some(Point::energy(1)),
        RUN_TIME => Some(Point::run_time(1)),
        _ => None,
    }
}

/// A code for each parameter: its type in the high nibble, its channel in the low.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RecordLayout {
    codes: Vec<u8>,
}

/// The factory layout, for `decode` until a transcript shows the meter's own.
impl Default for RecordLayout {
    fn default() -> Self {
        let codes = vec![
            0x50, 0x10, 0x20, 0x30, 0x31, 0x32, 0x11, 0x12, 0x13, 0xC0, RUN_TIME,
        ];
        Self { codes }
    }
}

impl RecordLayout {
    /// From a version byte and the codes. The running time is the last parameter.
    pub fn parse(structure: &[u8]) -> Self {
        let mut codes = Vec::new();
        for &code in structure.iter().skip(1).take(MOST_PARAMETERS) {
            if code >= END {
                break;
            }
            codes.push(code);
            if code == RUN_TIME {
                break;
            }
        }
        Self { codes }
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        PARAMETER_BYTES * self.codes.len()
    }

    /// Each parameter that lies wholly in `array`.
    pub fn read(&self, array: &[u8]) -> Measurements {
        let mut measurements = Measurements::default();
        for (&code, bytes) in self.codes.iter().zip(array.chunks_exact(PARAMETER_BYTES)) {
            add_parameter(&mut measurements, code, value_of(code, bytes));
        }
        faults::decode(&mut measurements);
        measurements.compute_differences();
        measurements
    }

    /// A record names no layout, and keeps its bytes when the meter is given another. One that
    /// cannot be of this layout has no number and no alarm.
    pub fn read_record(&self, array: &[u8]) -> Measurements {
        let (parameters, _) = array.as_chunks();
        let mut parameters = self.codes.iter().zip(parameters);
        if parameters.all(|(code, bytes)| is_possible(*code, *bytes)) {
            return self.read(array);
        }
        let mut misfit = Measurements::default();
        for point in self.codes.iter().filter_map(|code| point_of(*code)) {
            misfit.values.set(point, f64::NAN);
        }
        misfit.flag(MISFIT, None, None);
        misfit
    }
}

/// The bits of a timer or a fault word make no likely float, and those of a float no likely timer.
fn is_possible(code: u8, bytes: [u8; PARAMETER_BYTES]) -> bool {
    let whole = u32::from_le_bytes(bytes);
    let float = f32::from_le_bytes(bytes);
    if TIMERS.contains(&code) {
        whole <= MOST_TIMER_STEPS
    } else if FAULT_WORDS.contains(&code) {
        !faults::may_be_a_float(whole)
    } else if TEMPERATURES.contains(&code) {
        !float.is_subnormal() && (!float.is_finite() || POSSIBLE_DEGREES.contains(&float))
    } else {
        point_of(code).is_none() || !float.is_subnormal()
    }
}

fn value_of(code: u8, bytes: &[u8]) -> VendorValue {
    let value = if DATES.contains(&code) {
        Raw::Bytes(PARAMETER_BYTES).read(bytes, ByteOrder::Little, 1.0)
    } else if TIMERS.contains(&code) {
        Raw::U32.read(bytes, ByteOrder::Little, TIMER_STEPS)
    } else if code >= *FAULT_WORDS.start() {
        Raw::U32.read(bytes, ByteOrder::Little, 1.0)
    } else {
        Raw::F32.read(bytes, ByteOrder::Little, 1.0)
    };
    value.unwrap_or(VendorValue::Invalid)
}

fn add_parameter(measurements: &mut Measurements, code: u8, value: VendorValue) {
    if let Some(point) = point_of(code) {
        let number = value.number().unwrap_or(f64::NAN);
        measurements.values.set(point, number);
        return;
    }
    let is_first_fault_word = FAULT_WORDS.contains(&code) && FAULT_WORD.of(measurements).is_none();
    if is_first_fault_word {
        measurements.vendor.push(FAULT_WORD.name, value);
    } else {
        let name = format!("parameter_{code:02x}");
        measurements.vendor.push(name, value);
    }
}
