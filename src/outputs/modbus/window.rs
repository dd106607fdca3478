//! The registers that one request asks for, and how numbers and texts lie in them.

use std::ops::Range;

use jiff::Timestamp;

use super::map::layout::{DataType, overlap};
use super::settings::WordOrder;

/// What is put outside the window is dropped, and where nothing is put it reads as 0.
pub struct Window {
    addresses: Range<usize>,
    registers: Vec<u16>,
    word_order: WordOrder,
}

impl Window {
    pub fn new(addresses: Range<usize>, word_order: WordOrder) -> Self {
        Self {
            registers: vec![0; addresses.len()],
            addresses,
            word_order,
        }
    }

    pub fn into_registers(self) -> Vec<u16> {
        self.registers
    }

    pub fn touches(&self, addresses: Range<usize>) -> bool {
        overlap(&self.addresses, &addresses)
    }

    pub fn put_u16(&mut self, address: usize, value: u16) {
        if self.addresses.contains(&address) {
            self.registers[address - self.addresses.start] = value;
        }
    }

    pub fn put_u32(&mut self, address: usize, value: u32) {
        self.put_bits(address, DataType::U32, value.into());
    }

    pub fn put_i32(&mut self, address: usize, value: i32) {
        self.put_bits(address, DataType::I32, value.cast_unsigned().into());
    }

    /// As Unix time, in a u32.
    pub fn put_time(&mut self, address: usize, time: Timestamp) {
        let seconds = time.as_second().clamp(0, u32::MAX.into());
        self.put_u32(address, seconds as u32);
    }

    /// As an f32 or an f64, with NaN for `None`.
    pub fn put_float(&mut self, address: usize, data_type: DataType, value: Option<f64>) {
        let bits = if data_type == DataType::F64 {
            value.unwrap_or(f64::NAN).to_bits()
        } else {
            to_f32(value).to_bits().into()
        };
        self.put_bits(address, data_type, bits);
    }

    /// As UTF-8, cut to the whole characters that fit.
    pub fn put_text(&mut self, addresses: Range<usize>, text: &str) {
        let length = text.floor_char_boundary(2 * addresses.len());
        let byte_pairs = text.as_bytes()[..length].chunks(2);
        for (address, pair) in addresses.zip(byte_pairs) {
            let high = pair[0];
            let low = pair.get(1).copied().unwrap_or(0);
            self.put_u16(address, u16::from_be_bytes([high, low]));
        }
    }

    fn put_bits(&mut self, address: usize, data_type: DataType, bits: u64) {
        let words = data_type.registers();
        for index in 0..words {
            let word = (bits >> (16 * index)) as u16;
            let offset = match self.word_order {
                WordOrder::LowFirst => index,
                WordOrder::HighFirst => words - 1 - index,
            };
            self.put_u16(address + offset, word);
        }
    }
}

/// What an f32 cannot hold is NaN, not infinity.
fn to_f32(value: Option<f64>) -> f32 {
    value
        .map(|value| value as f32)
        .filter(|value| value.is_finite())
        .unwrap_or(f32::NAN)
}
