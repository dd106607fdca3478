//! The ways in which meters lay out one value.

use jiff::civil::DateTime;

use crate::model::VendorValue;
use crate::model::number::{tidy, total, widen};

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

    /// The value at the start of `bytes`, divided by `per`.
    pub fn read(self, bytes: &[u8], order: ByteOrder, per: f64) -> Option<VendorValue> {
        let bytes = bytes.get(..self.size())?;
        let bits = || unsigned(bytes, order);
        let float =
            |value: f64| VendorValue::from(if per == 1.0 { value } else { tidy(value / per) });
        // One division of exact numbers gives the nearest double, which prints without noise.
        let integer = |value: i64| {
            if per == 1.0 {
                VendorValue::Integer(value)
            } else {
                (value as f64 / per).into()
            }
        };
        Some(match self {
            Self::U8 | Self::U16 | Self::U32 => integer(bits() as i64),
            Self::Low => integer((bits() as u8).into()),
            Self::SignedLow => integer((bits() as i8).into()),
            Self::I16 => integer((bits() as i16).into()),
            Self::I32 => integer((bits() as i32).into()),
            Self::F32 => float(widen(f32::from_bits(bits() as u32))),
            Self::F64 => float(f64::from_bits(bits())),
            Self::Total => {
                let (whole, fraction) = bytes.split_at(4);
                float(total(
                    unsigned(whole, order) as f64,
                    f32::from_bits(unsigned(fraction, order) as u32),
                ))
            }
            Self::Ip => std::net::Ipv4Addr::from(bits() as u32).to_string().into(),
            Self::Text(_) => text(bytes).into(),
            Self::Digits(size) => format!("{:01$X}", bits(), 2 * size).into(),
            Self::Bytes(_) => crate::wire::transcript::spaced_hex(bytes).into(),
            Self::Stamp => {
                stamp(bytes).map_or(VendorValue::Invalid, |time| time.to_string().into())
            }
        })
    }
}

/// Up to eight bytes as one number.
pub fn unsigned(bytes: &[u8], order: ByteOrder) -> u64 {
    let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
    match order {
        ByteOrder::Big => bytes.iter().fold(0, push),
        ByteOrder::Little => bytes.iter().rev().fold(0, push),
    }
}

/// The number of `size` bytes at `at`; 0 beyond the end.
pub fn number_at(bytes: &[u8], at: usize, size: usize, order: ByteOrder) -> u64 {
    bytes
        .get(at..at + size)
        .map_or(0, |bytes| unsigned(bytes, order))
}

/// Big-endian register `index` of a reply's data; 0 beyond the end.
pub fn register(data: &[u8], index: usize) -> u16 {
    number_at(data, 2 * index, 2, ByteOrder::Big) as u16
}

/// Registers that come low word first become plain little-endian memory, and the other way round.
pub fn swapped(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.chunks_exact_mut(2).for_each(|pair| pair.swap(0, 1));
    bytes
}

/// Control characters are dropped: this text reaches logs and terminals.
pub fn text(bytes: &[u8]) -> String {
    let bytes = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    let decoded = std::str::from_utf8(bytes).map_or_else(
        |_| {
            encoding_rs::WINDOWS_1251
                .decode_without_bom_handling(bytes)
                .0
        },
        Into::into,
    );
    decoded.trim().chars().filter(|c| !c.is_control()).collect()
}

/// A two-digit year, month, day, and then as many of hour, minute and second as there are.
pub fn stamp(fields: &[u8]) -> Option<DateTime> {
    let field = |at: usize| i8::try_from(fields.get(at).copied().unwrap_or(0)).ok();
    let year = field(0).filter(|year| *year < 100)?;
    DateTime::new(
        2000 + i16::from(year),
        field(1)?,
        field(2)?,
        field(3)?,
        field(4)?,
        field(5)?,
        0,
    )
    .ok()
}

/// The fields of [`stamp`]. Times beyond two-digit years become the nearest that there is.
pub fn stamp_fields(time: DateTime) -> [u8; 6] {
    match time.year() - 2000 {
        ..0 => [0, 1, 1, 0, 0, 0],
        100.. => [99, 12, 31, 23, 59, 59],
        year => [
            year as i8,
            time.month(),
            time.day(),
            time.hour(),
            time.minute(),
            time.second(),
        ]
        .map(|field| field as u8),
    }
}

/// All 00 or all FF stands for "no record".
pub fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == 0) || bytes.iter().all(|byte| *byte == 0xFF)
}
