//! Fault words as tables.

use crate::model::{Alarm, Fault, Measurements};

/// One bit of a fault word.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    pub bit: u32,
    /// Its name in `faults`.
    pub name: &'static str,
    /// The alarm that says the same.
    pub alarm: Option<Alarm>,
}

/// A row of a table: `flag(13, "battery_low").raising(BatteryLow)`.
pub const fn flag(bit: u32, name: &'static str) -> Flag {
    Flag {
        bit,
        name,
        alarm: None,
    }
}

impl Flag {
    pub const fn raising(mut self, alarm: Alarm) -> Self {
        self.alarm = Some(alarm);
        self
    }

    pub fn is_set_in(self, word: u32) -> bool {
        is_set(word, self.bit)
    }
}

fn is_set(word: u32, bit: u32) -> bool {
    word & (1 << bit) != 0
}

/// The numbers of the bits that are set, lowest first.
pub fn set_bits(word: u32) -> impl Iterator<Item = u32> {
    (0..u32::BITS).filter(move |bit| is_set(word, *bit))
}

/// Lists each set bit of `word`.
pub fn decode(
    measurements: &mut Measurements,
    word: u32,
    table: &[Flag],
    channel: Option<&'static str>,
) {
    for bit in set_bits(word) {
        match table.iter().find(|flag| flag.bit == bit) {
            Some(flag) => measurements.flag(flag.name, channel, flag.alarm),
            None => list_unknown_bit(measurements, bit, channel),
        }
    }
}

/// A bit that the manual does not name is listed by its number.
pub fn list_unknown_bit(measurements: &mut Measurements, bit: u32, channel: Option<&'static str>) {
    measurements.faults.push(Fault {
        name: format!("unknown_bit_{bit}").into(),
        channel: channel.map(Into::into),
    });
}
