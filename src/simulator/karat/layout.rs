//! The record layout at 0x1502 (3.1.3), which orders the live values and every record.

use crate::simulator::history::period::{Seconds, date_fields};
use crate::simulator::history::stretch::Counters;
use crate::simulator::history::truth::shortest;
use crate::simulator::meter::Points;

pub const FLAGS: u8 = 0xC0;
const RUN_TIME: u8 = 0xB0;
const DATE: u8 = 0xA0;
const END: u8 = 0xF0;
/// The running time counts intervals of so many seconds.
const TICK: Seconds = 6;

/// One set of values, be it live, a period's consumption or the totals at a period's end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub time: Seconds,
    pub counters: Counters,
    pub supply_temperature: f64,
    pub return_temperature: f64,
    pub flags: u32,
}

impl Sample {
    /// The point and value of a parameter that is a float.
    pub fn float(&self, code: u8) -> Option<(&'static str, f32)> {
        let (name, value) = match code {
            0x10 => ("pipe1_volume", self.counters.volume),
            0x11 => ("pulse1_volume", self.counters.pulses[0]),
            0x12 => ("pulse2_volume", self.counters.pulses[1]),
            0x13 => ("pulse3_volume", self.counters.pulses[2]),
            0x14 => ("pulse4_volume", self.counters.pulses[3]),
            0x20 => ("pipe1_mass", self.counters.mass),
            0x30 => ("pipe1_temperature", self.supply_temperature),
            0x31 => ("pipe2_temperature", self.return_temperature),
            0x32 => (
                "system1_temperature_difference",
                self.supply_temperature - self.return_temperature,
            ),
            0x50 => ("system1_energy", self.counters.energy),
            _ => return None,
        };
        Some((name, value as f32))
    }

    fn run_ticks(&self) -> u32 {
        ((self.counters.powered - self.counters.stopped) / TICK) as u32
    }
}

/// A version byte, then a code for each of twelve parameters.
#[derive(Clone, Copy, Debug)]
pub struct Layout(pub [u8; 13]);

impl Layout {
    /// The manual's two examples, with three pulse inputs and with four.
    pub fn factory(model: u16) -> Self {
        Self(match model {
            213 => [
                0x01, 0x50, 0x10, 0x20, 0x30, 0x31, 0x32, 0x11, 0x12, 0x13, 0xC0, 0xB0, 0xFF,
            ],
            _ => [
                0x01, 0x50, 0x10, 0x20, 0x30, 0x31, 0x32, 0x11, 0x12, 0x13, 0x14, 0xC0, 0xB0,
            ],
        })
    }

    /// Hex bytes, with the version or without: no parameter's code is below 0x10.
    pub fn parse(text: &str) -> Result<Self, String> {
        let wrong = || {
            format!(
                "`layout` must be 1 to 12 codes in hex, such as 50 10 20 30 31 C0 B0, not `{text}`"
            )
        };
        let bytes = hex::decode(text.replace([' ', ',', ':', '-'], "")).map_err(|_| wrong())?;
        let (version, codes) = match bytes.as_slice() {
            [version @ ..0x10, codes @ ..] => (*version, codes),
            codes => (1, codes),
        };
        let mut layout = [0xFF; 13];
        layout[0] = version;
        layout
            .get_mut(1..=codes.len())
            .filter(|_| !codes.is_empty())
            .ok_or_else(wrong)?
            .copy_from_slice(codes);
        Ok(Self(layout))
    }

    /// The list stops before an end mark, and after the running time.
    pub fn codes(&self) -> &[u8] {
        let [_, codes @ ..] = &self.0;
        let end = codes
            .iter()
            .position(|code| *code >= END)
            .unwrap_or(codes.len());
        let after_run_time = codes
            .iter()
            .position(|code| *code == RUN_TIME)
            .map_or(end, |last| last + 1);
        &codes[..end.min(after_run_time)]
    }

    pub fn encode(&self, sample: &Sample) -> Vec<[u8; 4]> {
        let [year, month, day, hour, ..] = date_fields(sample.time);
        let value = |code: &u8| match code & 0xF0 {
            DATE => [hour, day, month, year],
            RUN_TIME => sample.run_ticks().to_le_bytes(),
            FLAGS => sample.flags.to_le_bytes(),
            _ => sample
                .float(*code)
                .map_or(0.0, |(_, value)| value)
                .to_le_bytes(),
        };
        self.codes().iter().map(value).collect()
    }

    /// The points of the counters in this layout, and those of its temperatures.
    pub fn points(&self, sample: &Sample) -> (Points, Points) {
        let (mut counters, mut temperatures) = (Points::new(), Points::new());
        for code in self.codes() {
            if code & 0xF0 == RUN_TIME {
                counters.insert(
                    "system1_run_time".into(),
                    f64::from(sample.run_ticks()) / 600.0,
                );
            } else if let Some((name, value)) = sample.float(*code) {
                let points = if code & 0xF0 == 0x30 {
                    &mut temperatures
                } else {
                    &mut counters
                };
                points.insert(name.into(), shortest(value));
            }
        }
        (counters, temperatures)
    }
}
