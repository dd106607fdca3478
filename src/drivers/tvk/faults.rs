//! The faults and alarms of the fault words (section 7).
//!
//! A word is missing where its block was refused, its system is not in use, or the page or reply
//! at hand does not hold it. It then raises nothing.

use super::flag_tables;
use super::words::{MODE_FLAGS, PIPE_FLAGS, SYSTEM_FLAGS};
use crate::drivers::decode::channels::{PIPES, SYSTEMS};
use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::{self, Flag};
use crate::drivers::tvk_tmk::words::{HARDWARE_FLAGS, MODE};
use crate::model::{Alarm, Measurements};

/// Lists the faults, and raises their alarms.
pub fn decode(measurements: &mut Measurements) {
    decode_word(measurements, HARDWARE_FLAGS, flag_tables::HARDWARE, None);
    decode_word(measurements, MODE_FLAGS, flag_tables::MODES, None);
    for (word, pipe) in PIPE_FLAGS.iter().zip(PIPES) {
        decode_word(measurements, *word, flag_tables::PIPE, Some(pipe));
    }
    for (word, system) in SYSTEM_FLAGS.iter().zip(SYSTEMS) {
        decode_word(measurements, *word, flag_tables::SYSTEM, Some(system));
    }
    if MODE.of(measurements).is_some_and(|mode| mode != 0) {
        measurements.alarms.raise(Alarm::ServiceMode);
    }
}

fn decode_word(
    measurements: &mut Measurements,
    word: Word,
    table: &[Flag],
    channel: Option<&'static str>,
) {
    if let Some(bits) = word.of(measurements) {
        flags::decode(measurements, bits, table, channel);
    }
}
