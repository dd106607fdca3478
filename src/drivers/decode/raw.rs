//! The ways in which meters lay out one value.

use std::borrow::Cow;
use std::net::Ipv4Addr;

use encoding_rs::WINDOWS_1251;
use jiff::civil::DateTime;

use crate::model::VendorValue;
use crate::model::number::{tidy, total, widen};
use crate::wire::transcript::spaced_hex;

/// The steps that meters count to the unit: minutes to the hour, hundredths to the degree.
pub const MINUTES: f64 = 60.0;
pub const HUNDREDTHS: f64 = 100.0;
pub const THOUSANDTHS: f64 = 1000.0;

/// The year that a two-digit year of 0 stands for.
const CENTURY: i16 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Big,
    Little,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Raw {
    U8,
    /// A byte in the low half of a big-endian register, whose high half may hold anything.
    Low,
    /// As `Low`, with a sign.
    SignedLow,
    U16,
    I16,
    U32,
    I32,
    F32,
    F64,
    /// A u32 whole part, then an f32 fraction.
    Total,
    Ip,
    /// So many bytes of Windows-1251, ended early by a zero.
    Text(usize),
    /// So many bytes, shown as hex digits: BCD, checksums and codes.
    Digits(usize),
    /// So many bytes, shown as they come.
    Bytes(usize),
    /// Year, month, day, hour, minute and second, a byte each.
    Stamp,
}

impl Raw {
    /// In bytes.
    pub const fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::Low | Self::SignedLow | Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 | Self::Ip => 4,
            Self::F64 | Self::Total => 8,
            Self::Stamp => 6,
            Self::Text(size) | Self::Digits(size) | Self::Bytes(size) => size,
        }
    }

    /// How many registers it takes.
    pub const fn registers(self) -> u16 {
        self.size().div_ceil(2) as u16
    }

    /// The value at the start of `bytes`, divided by `per`; `None` if they are too few.
    pub fn read(self, bytes: &[u8], order: ByteOrder, per: f64) -> Option<VendorValue> {
        let bytes = bytes.get(..self.size())?;
        let bits = || unsigned(bytes, order);
        Some(match self {
            Self::U8 | Self::U16 | Self::U32 => scaled_integer(bits() as i64, per),
            Self::Low => scaled_integer((bits() as u8).into(), per),
            Self::SignedLow => scaled_integer((bits() as i8).into(), per),
            Self::I16 => scaled_integer((bits() as i16).into(), per),
            Self::I32 => scaled_integer((bits() as i32).into(), per),
            Self::F32 => scaled_float(widen(f32::from_bits(bits() as u32)), per),
            Self::F64 => scaled_float(f64::from_bits(bits()), per),
            Self::Total => scaled_float(whole_and_fraction(bytes, order), per),
            Self::Ip => Ipv4Addr::from(bits() as u32).to_string().into(),
            Self::Text(_) => text(bytes).into(),
            Self::Digits(size) => format!("{:0digits$X}", bits(), digits = 2 * size).into(),
            Self::Bytes(_) => spaced_hex(bytes).into(),
            Self::Stamp => match stamp(bytes) {
                Some(time) => time.to_string().into(),
                None => VendorValue::Invalid,
            },
        })
    }
}

fn scaled_integer(value: i64, per: f64) -> VendorValue {
    if per == 1.0 {
        return VendorValue::Integer(value);
    }
    // One division of exact numbers gives the nearest double, which prints without noise.
    (value as f64 / per).into()
}

fn scaled_float(value: f64, per: f64) -> VendorValue {
    if per == 1.0 {
        return value.into();
    }
    tidy(value / per).into()
}

/// The eight bytes of a [`Raw::Total`].
fn whole_and_fraction(bytes: &[u8], order: ByteOrder) -> f64 {
    let whole = number_at(bytes, 0, 4, order);
    // No meter counts so far. It has run back past zero, and no manual says how to read that.
    if whole > i32::MAX as u64 {
        return f64::NAN;
    }
    let fraction = number_at(bytes, 4, 4, order);
    total(whole as f64, f32::from_bits(fraction as u32))
}

/// Up to eight bytes as one number.
pub fn unsigned(bytes: &[u8], order: ByteOrder) -> u64 {
    let append = |value: u64, byte: &u8| (value << 8) | u64::from(*byte);
    match order {
        ByteOrder::Big => bytes.iter().fold(0, append),
        ByteOrder::Little => bytes.iter().rev().fold(0, append),
    }
}

/// The number of `size` bytes at `at`; 0 beyond the end.
pub fn number_at(bytes: &[u8], at: usize, size: usize, order: ByteOrder) -> u64 {
    match bytes.get(at..at + size) {
        Some(bytes) => unsigned(bytes, order),
        None => 0,
    }
}

/// Big-endian register `index` of a reply's data; 0 beyond the end.
pub fn register(data: &[u8], index: usize) -> u16 {
    number_at(data, 2 * index, 2, ByteOrder::Big) as u16
}

/// Registers that come low word first become plain little-endian memory, and the other way round.
pub fn swapped(mut bytes: Vec<u8>) -> Vec<u8> {
    for pair in bytes.chunks_exact_mut(2) {
        pair.swap(0, 1);
    }
    bytes
}

/// UTF-8, or else Windows-1251, up to the first zero. Control characters are dropped: this text
/// reaches logs and terminals.
pub fn text(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|byte| *byte == 0);
    let bytes = &bytes[..end.unwrap_or(bytes.len())];
    let decoded = match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1251.decode_without_bom_handling(bytes).0,
    };
    decoded.trim().chars().filter(|c| !c.is_control()).collect()
}

/// A two-digit year, month, day, and then as many of hour, minute and second as there are. `None`
/// for a time that cannot be, whichever field is at fault.
pub fn stamp(fields: &[u8]) -> Option<DateTime> {
    let mut padded = [0; 6];
    for (place, field) in padded.iter_mut().zip(fields) {
        *place = i8::try_from(*field).ok()?;
    }
    let [year, month, day, hour, minute, second] = padded;
    if year > 99 {
        return None;
    }
    let year = CENTURY + i16::from(year);
    DateTime::new(year, month, day, hour, minute, second, 0).ok()
}

/// What the hour byte of a record of a day or more stands for. A meter may write 24 for the day's
/// end, or leave the byte unwritten.
pub fn hour_of_long_period(byte: u8) -> u8 {
    match byte {
        24 => 23,
        0xFF => 0,
        hour => hour,
    }
}

/// The fields of [`stamp`]. Times beyond two-digit years become the nearest that there is.
pub fn stamp_fields(time: DateTime) -> [u8; 6] {
    match time.year() - CENTURY {
        ..0 => [0, 1, 1, 0, 0, 0],
        100.. => [99, 12, 31, 23, 59, 59],
        year => [
            year as u8,
            time.month() as u8,
            time.day() as u8,
            time.hour() as u8,
            time.minute() as u8,
            time.second() as u8,
        ],
    }
}

/// All 00 or all FF stands for "no record".
pub fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == 0) || bytes.iter().all(|byte| *byte == 0xFF)
}
