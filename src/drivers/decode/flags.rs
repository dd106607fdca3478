//! Fault words as tables.

use crate::model::{Alarm, Fault, Measurements};

/// A bit's number, its name in `faults`, and the alarm that says the same.
pub struct Flag(pub u32, pub &'static str, pub Option<Alarm>);

/// Lists each set bit of `word`. One that the manual does not name is listed by its number.
pub fn decode(
    measurements: &mut Measurements,
    word: u32,
    table: &[Flag],
    channel: Option<&'static str>,
) {
    for bit in (0..32).filter(|bit| word >> bit & 1 == 1) {
        match table.iter().find(|flag| flag.0 == bit) {
            Some(Flag(_, name, alarm)) => measurements.flag(name, channel, *alarm),
            None => measurements.faults.push(Fault {
                name: format!("unknown_bit_{bit}").into(),
                channel: channel.map(Into::into),
            }),
        }
    }
}
