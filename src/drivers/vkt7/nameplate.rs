//! The service information (4.6).

use std::fmt;

use crate::drivers::decode::raw::text;
use crate::drivers::error::{MeterError, Result};

/// The version in the high four bits, and the release in the low ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Firmware(u8);

impl Firmware {
    const OLDEST_READABLE: Self = Self(0x15);
    pub const WITH_DATE_RANGE: Self = Self(0x16);
    pub const WITH_TWO_DATABASES: Self = Self(0x19);
    pub const WITH_OUTPUTS: Self = Self(0x20);
    /// Before it, the clock is given to the hour at best.
    pub const WITH_FULL_CLOCK: Self = Self(0x27);
}

impl fmt::Display for Firmware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.0 >> 4, self.0 & 0x0F)
    }
}

/// How one heat input measures. The manual gives the codes no meanings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scheme {
    pub number: u16,
    pub third_pipe_use: u16,
    pub t5_use: u16,
}

impl Scheme {
    fn parse(bytes: [u8; 2]) -> Self {
        let word = u16::from_le_bytes(bytes);
        Self {
            number: word >> 9 & 0x0F,
            third_pipe_use: word >> 7 & 0x03,
            t5_use: word >> 5 & 0x03,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Nameplate {
    pub firmware: Firmware,
    pub schemes: [Scheme; 2],
    pub subscriber_id: String,
    pub address: u8,
    /// The last day of the meter's month.
    pub report_day: u8,
    pub model: u8,
}

impl Nameplate {
    const SIZE: usize = 16;

    pub fn parse(data: &[u8]) -> Result<Self> {
        // Such firmware gives its report day alone.
        if data.len() == 1 {
            return Err(too_old());
        }
        let Some(data) = data.first_chunk::<{ Self::SIZE }>() else {
            return Err(MeterError::WrongMeter(format!(
                "its service information has {} bytes, and a VKT-7's has {}",
                data.len(),
                Self::SIZE
            )));
        };
        let nameplate = Self {
            firmware: Firmware(data[0]),
            schemes: [
                Scheme::parse([data[1], data[2]]),
                Scheme::parse([data[3], data[4]]),
            ],
            subscriber_id: text(&data[5..13]),
            address: data[13],
            report_day: data[14],
            model: data[15],
        };
        if nameplate.firmware < Firmware::OLDEST_READABLE {
            return Err(too_old());
        }
        Ok(nameplate)
    }
}

fn too_old() -> MeterError {
    MeterError::NotPossible(format!(
        "this VKT-7's firmware is older than {}, and its maker's protocol does not cover it",
        Firmware::OLDEST_READABLE
    ))
}
