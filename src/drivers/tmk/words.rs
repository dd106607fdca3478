//! The flag words and codes that the driver goes on to read.

use crate::drivers::decode::field::Word;

pub const SCHEME1: Word = Word::named("scheme1");
pub const SCHEME2: Word = Word::named("scheme2");
pub const CHANNEL_FLAGS: Word = Word::named("channel_flags");
pub const SYSTEM_FLAGS: Word = Word::named("system_flags");
pub const PIPE5_RUN_MINUTES: Word = Word::named("pipe5_run_minutes");

pub const PIPE1_MEAN_TEMPERATURE: Word = Word::named("pipe1_mean_temperature");
pub const PIPE2_MEAN_TEMPERATURE: Word = Word::named("pipe2_mean_temperature");
pub const PIPE3_MEAN_TEMPERATURE: Word = Word::named("pipe3_mean_temperature");
pub const PIPE4_MEAN_TEMPERATURE: Word = Word::named("pipe4_mean_temperature");
pub const MEAN_TEMPERATURES: &[Word] = &[
    PIPE1_MEAN_TEMPERATURE,
    PIPE2_MEAN_TEMPERATURE,
    PIPE3_MEAN_TEMPERATURE,
    PIPE4_MEAN_TEMPERATURE,
];
