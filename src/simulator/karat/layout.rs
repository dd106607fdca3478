//! The record layout at 0x1502 (3.1.3), which orders the live values and every record.

use super::firmware::Model;
use crate::simulator::history::expected::shortest_decimal;
use crate::simulator::history::period::{HOUR, Seconds, date_fields};
use crate::simulator::history::segment::Counters;
use crate::simulator::meter::Points;

// The high nibble of a parameter's code is its kind, and the low one its channel.
const KIND_MASK: u8 = 0xF0;
const TEMPERATURE: u8 = 0x30;
const DATE: u8 = 0xA0;
const RUN_TIME: u8 = 0xB0;
const FLAGS: u8 = 0xC0;
const END: u8 = 0xF0;

const LOWEST_CODE: u8 = 0x10;
const UNUSED: u8 = 0xFF;
const MOST_PARAMETERS: usize = 12;
const DEFAULT_VERSION: u8 = 1;

/// The running time counts intervals of so many seconds.
const TICK: Seconds = 6;
const TICKS_PER_HOUR: f64 = (HOUR / TICK) as f64;

/// One set of values, be it live, a period's consumption or the totals at a period's end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub time: Seconds,
    pub counters: Counters,
    pub supply_temperature: f64,
    pub return_temperature: f64,
    pub flags: u32,
}

/// A value as the meter holds it, and the point that it stands for.
#[derive(Clone, Copy, Debug)]
pub struct Float {
    pub point: &'static str,
    pub value: f32,
}

impl Float {
    pub fn new(point: &'static str, value: f64) -> Self {
        Self {
            point,
            value: value as f32,
        }
    }

    pub fn add_to(self, points: &mut Points) {
        points.insert(self.point.into(), shortest_decimal(self.value));
    }
}

impl Sample {
    /// The parameter of this code, if it is a float that the meter has.
    fn float(&self, code: u8) -> Option<Float> {
        let counters = &self.counters;
        let difference = self.supply_temperature - self.return_temperature;
        match code {
            0x10 => Some(Float::new("pipe1_volume", counters.volume)),
            0x11 => Some(Float::new("pulse1_volume", counters.pulses[0])),
            0x12 => Some(Float::new("pulse2_volume", counters.pulses[1])),
            0x13 => Some(Float::new("pulse3_volume", counters.pulses[2])),
            0x14 => Some(Float::new("pulse4_volume", counters.pulses[3])),
            0x20 => Some(Float::new("pipe1_mass", counters.mass)),
            0x30 => Some(Float::new("pipe1_temperature", self.supply_temperature)),
            0x31 => Some(Float::new("pipe2_temperature", self.return_temperature)),
            0x32 => Some(Float::new("system1_temperature_difference", difference)),
            0x50 => Some(Float::new("system1_energy", counters.energy)),
            _ => None,
        }
    }

    fn run_ticks(&self) -> u32 {
        let run_time = self.counters.powered - self.counters.stopped;
        (run_time / TICK) as u32
    }

    fn encode(&self, code: u8) -> [u8; 4] {
        match code & KIND_MASK {
            DATE => {
                let [year, month, day, hour, ..] = date_fields(self.time);
                [hour, day, month, year]
            }
            RUN_TIME => self.run_ticks().to_le_bytes(),
            FLAGS => self.flags.to_le_bytes(),
            _ => match self.float(code) {
                Some(float) => float.value.to_le_bytes(),
                None => [0; 4],
            },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// A version byte, then a code for each parameter.
    pub bytes: [u8; 1 + MOST_PARAMETERS],
}

impl Layout {
    /// The manual's two examples, with three pulse inputs and with four.
    pub fn factory(model: Model) -> Self {
        let bytes = match model {
            Model::Kompakt213 => [
                0x01, 0x50, 0x10, 0x20, 0x30, 0x31, 0x32, 0x11, 0x12, 0x13, 0xC0, 0xB0, 0xFF,
            ],
            Model::Kompakt223 => [
                0x01, 0x50, 0x10, 0x20, 0x30, 0x31, 0x32, 0x11, 0x12, 0x13, 0x14, 0xC0, 0xB0,
            ],
        };
        Self { bytes }
    }

    /// Hex bytes, with the version or without: no parameter's code is as low as a version.
    pub fn parse(text: &str) -> Result<Self, String> {
        let malformed = || {
            format!(
                "`layout` must be 1 to 12 codes in hex, such as 50 10 20 30 31 C0 B0, not `{text}`"
            )
        };
        let digits = text.replace([' ', ',', ':', '-'], "");
        let mut given = hex::decode(digits).map_err(|_| malformed())?;
        let has_version = given.first().is_some_and(|first| *first < LOWEST_CODE);
        if !has_version {
            given.insert(0, DEFAULT_VERSION);
        }
        let parameters = given.len() - 1;
        if !(1..=MOST_PARAMETERS).contains(&parameters) {
            return Err(malformed());
        }
        let mut bytes = [UNUSED; 1 + MOST_PARAMETERS];
        bytes[..given.len()].copy_from_slice(&given);
        Ok(Self { bytes })
    }

    /// The list stops before an end mark, and after the running time.
    fn codes(&self) -> &[u8] {
        let [_version, codes @ ..] = &self.bytes;
        for (index, code) in codes.iter().enumerate() {
            if code & KIND_MASK == END {
                return &codes[..index];
            }
            if *code == RUN_TIME {
                return &codes[..=index];
            }
        }
        codes
    }

    pub fn has_flags(&self) -> bool {
        self.codes().iter().any(|code| code & KIND_MASK == FLAGS)
    }

    /// The little-endian bytes of each parameter.
    pub fn encode(&self, sample: &Sample) -> Vec<[u8; 4]> {
        let codes = self.codes().iter();
        codes.map(|code| sample.encode(*code)).collect()
    }

    pub fn counter_points(&self, sample: &Sample) -> Points {
        let mut points = Points::new();
        for code in self.codes() {
            let kind = code & KIND_MASK;
            if kind == RUN_TIME {
                let hours = f64::from(sample.run_ticks()) / TICKS_PER_HOUR;
                points.insert("system1_run_time".into(), hours);
            } else if kind != TEMPERATURE
                && let Some(float) = sample.float(*code)
            {
                float.add_to(&mut points);
            }
        }
        points
    }

    pub fn temperature_points(&self, sample: &Sample) -> Points {
        let mut points = Points::new();
        for code in self.codes() {
            if code & KIND_MASK == TEMPERATURE
                && let Some(float) = sample.float(*code)
            {
                float.add_to(&mut points);
            }
        }
        points
    }
}
