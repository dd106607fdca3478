//! The order of the two registers of a 32-bit value (section 1). Each register is big-endian.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::drivers::decode::raw::{ByteOrder, number_at, swapped};
use crate::drivers::decode::wall_clock::from_seconds;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WordOrder {
    /// With the bytes of each register swapped, the data is little-endian.
    LowFirst,
    /// The data is big-endian as it comes.
    HighFirst,
}

impl WordOrder {
    /// The value at byte `at`; 0 beyond the end.
    pub fn u32_at(self, data: &[u8], at: usize) -> u32 {
        let big_endian = number_at(data, at, 4, ByteOrder::Big) as u32;
        match self {
            Self::LowFirst => big_endian.rotate_left(16),
            Self::HighFirst => big_endian,
        }
    }

    /// The time with which current values, snapshots and records all begin.
    pub fn time_in(self, data: &[u8]) -> DateTime {
        from_seconds(self.u32_at(data, 0))
    }

    /// From registers that hold 32-bit values alone.
    pub fn to_little_endian(self, data: &[u8]) -> Vec<u8> {
        data.chunks_exact(4)
            .flat_map(|value| self.u32_at(value, 0).to_le_bytes())
            .collect()
    }

    /// The registers for one little-endian value of 16 or 32 bits.
    pub fn to_registers(self, value: &[u8]) -> Vec<u8> {
        match self {
            Self::LowFirst => swapped(value.to_vec()),
            Self::HighFirst => value.iter().rev().copied().collect(),
        }
    }
}
