//! Where a device keeps one number, and how that is taken from a reply.

use super::span::{Block, Span};
use crate::drivers::decode::raw::{ByteOrder, text, unsigned};
use crate::model::names::named;
use crate::model::number::{tidy, widen};

named! {
    pub enum Encoding {
        U16 = "u16",
        I16 = "i16",
        U32 = "u32",
        I32 = "i32",
        U64 = "u64",
        I64 = "i64",
        F32 = "f32",
        F64 = "f64",
        Bcd16 = "bcd16",
        Bcd32 = "bcd32",
        Bcd64 = "bcd64",
        /// A coil or a discrete input.
        Bit = "bit",
        /// Sixteen bytes; for a serial number only.
        Text = "text",
    }
}

named! {
    #[derive(Default)]
    pub enum Endianness {
        #[default]
        HighFirst = "high_first",
        LowFirst = "low_first",
    }
}

impl Encoding {
    pub fn registers(self) -> u32 {
        match self {
            Self::U16 | Self::I16 | Self::Bcd16 | Self::Bit => 1,
            Self::U32 | Self::I32 | Self::F32 | Self::Bcd32 => 2,
            Self::U64 | Self::I64 | Self::F64 | Self::Bcd64 => 4,
            Self::Text => 8,
        }
    }
}

/// Where one number lies, and how it is written.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub function: u8,
    pub address: u16,
    pub encoding: Encoding,
    pub bytes: Endianness,
    pub words: Endianness,
    /// Only this bit of it.
    pub bit: Option<u8>,
    pub scale: f64,
    /// The raw number by which the device says that it has no value.
    pub invalid: Option<f64>,
}

impl Place {
    pub fn span(&self) -> Span {
        let start = u32::from(self.address);
        Span {
            function: self.function,
            start,
            end: start + self.encoding.registers(),
        }
    }

    /// `None` if it does not lie in `block`, and NaN where its bytes are no number of this kind.
    pub(super) fn number_in(&self, block: &Block) -> Option<f64> {
        let bits = unsigned(&self.bytes_in(block)?, ByteOrder::Big);
        let unscaled = self.unscaled(bits);
        // A profile may give the invalid number with its sign, or as its plain bits.
        if self.invalid == Some(unscaled) || self.invalid == Some(bits as f64) {
            return Some(f64::NAN);
        }
        Some(scaled(unscaled, self.scale))
    }

    /// `None` if it does not lie in `block`, or is not the BCD that it should be.
    pub(super) fn serial_in(&self, block: &Block) -> Option<String> {
        let bytes = self.bytes_in(block)?;
        match self.encoding {
            Encoding::Text => Some(text(&bytes)),
            Encoding::Bcd16 | Encoding::Bcd32 | Encoding::Bcd64 => {
                let digits = hex::encode(bytes);
                let is_decimal = digits.bytes().all(|digit| digit.is_ascii_digit());
                is_decimal.then_some(digits)
            }
            _ => Some(unsigned(&bytes, ByteOrder::Big).to_string()),
        }
    }

    /// Its bytes, the most significant first.
    fn bytes_in(&self, block: &Block) -> Option<Vec<u8>> {
        let span = self.span();
        if span.is_bits() {
            return Some(vec![block.bit(span)?]);
        }
        let mut registers = block.registers(span)?.to_vec();
        if self.words == Endianness::LowFirst && self.encoding != Encoding::Text {
            registers.reverse();
        }
        if self.bytes == Endianness::LowFirst {
            for register in &mut registers {
                register.reverse();
            }
        }
        Some(registers.into_flattened())
    }

    fn unscaled(&self, bits: u64) -> f64 {
        if let Some(bit) = self.bit {
            return ((bits >> bit) & 1) as f64;
        }
        match self.encoding {
            Encoding::I16 => f64::from(bits as i16),
            Encoding::I32 => f64::from(bits as i32),
            Encoding::I64 => bits as i64 as f64,
            Encoding::F32 => widen(f32::from_bits(bits as u32)),
            Encoding::F64 => f64::from_bits(bits),
            Encoding::Bcd16 | Encoding::Bcd32 | Encoding::Bcd64 => from_bcd(bits),
            Encoding::U16 | Encoding::U32 | Encoding::U64 | Encoding::Bit | Encoding::Text => {
                bits as f64
            }
        }
    }
}

/// NaN if a nibble is no decimal digit.
fn from_bcd(bits: u64) -> f64 {
    match format!("{bits:x}").parse::<u64>() {
        Ok(number) => number as f64,
        Err(_) => f64::NAN,
    }
}

/// A factor of 1 leaves every digit as it is.
pub(super) fn scaled(value: f64, factor: f64) -> f64 {
    if factor == 1.0 {
        return value;
    }
    tidy(value * factor)
}
