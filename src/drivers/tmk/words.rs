//! The flag words and codes that the driver goes on to read.

use crate::drivers::decode::field::Word;

pub const SCHEME1: Word = Word::named("scheme1");
pub const SCHEME2: Word = Word::named("scheme2");
pub const CHANNEL_FLAGS: Word = Word::named("channel_flags");
pub const SYSTEM_FLAGS: Word = Word::named("system_flags");
