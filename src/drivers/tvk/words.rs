//! The flag words and codes that the driver goes on to read.

use crate::drivers::decode::field::Word;

pub const SETTINGS_CHECKSUM: Word = Word::named("settings_checksum");
pub const CALIBRATION_CHECKSUM: Word = Word::named("calibration_checksum");
pub const MODE_FLAGS: Word = Word::named("mode_flags");

pub const PIPE1_FLAGS: Word = Word::named("pipe1_flags");
pub const PIPE2_FLAGS: Word = Word::named("pipe2_flags");
pub const PIPE3_FLAGS: Word = Word::named("pipe3_flags");
pub const PIPE4_FLAGS: Word = Word::named("pipe4_flags");
pub const PIPE5_FLAGS: Word = Word::named("pipe5_flags");
pub const PIPE6_FLAGS: Word = Word::named("pipe6_flags");
pub const PIPE_FLAGS: &[Word] = &[
    PIPE1_FLAGS,
    PIPE2_FLAGS,
    PIPE3_FLAGS,
    PIPE4_FLAGS,
    PIPE5_FLAGS,
    PIPE6_FLAGS,
];

pub const SYSTEM1_FLAGS: Word = Word::named("system1_flags");
pub const SYSTEM2_FLAGS: Word = Word::named("system2_flags");
pub const SYSTEM_FLAGS: &[Word] = &[SYSTEM1_FLAGS, SYSTEM2_FLAGS];
