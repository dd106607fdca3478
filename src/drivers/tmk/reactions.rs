//! What the meter is set to do on each flag.

use serde::{Deserialize, Serialize};

use super::flag_tables::{CHANNEL_BITS, SYSTEM_BITS};
use crate::drivers::tvk_tmk::settings::SettingsBlock;

/// The registers of the reactions to bit 0 of each word; the other bits follow.
const FIRST_CHANNEL_REACTION: u16 = 40167;
const FIRST_SYSTEM_REACTION: u16 = 40199;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reaction {
    #[default]
    None,
    /// The system stops metering.
    Stop,
    ContractPower,
    /// The contract value, or the limit that was passed, in place of the measured value.
    OtherValue,
    Zero,
}

impl Reaction {
    fn from_code(code: u8) -> Self {
        match code {
            1 | 2 => Self::Stop,
            3 => Self::ContractPower,
            4 | 6 => Self::OtherValue,
            5 => Self::Zero,
            _ => Self::None,
        }
    }
}

/// By the bits of the two fault words.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reactions {
    pub channel: [Reaction; CHANNEL_BITS],
    pub system: [Reaction; SYSTEM_BITS],
}

impl Reactions {
    pub fn of(block: &SettingsBlock<'_>) -> Self {
        let reaction = |first: u16, bit: usize| Reaction::from_code(block.byte(first + bit as u16));
        Self {
            channel: std::array::from_fn(|bit| reaction(FIRST_CHANNEL_REACTION, bit)),
            system: std::array::from_fn(|bit| reaction(FIRST_SYSTEM_REACTION, bit)),
        }
    }
}
