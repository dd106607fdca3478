//! Checks a value that the operator typed, and makes the meter's bytes of it. Whatever is wrong
//! with a value, the answer is the same, namely what the setting takes; so no cause is kept.

use std::net::Ipv4Addr;

use encoding_rs::WINDOWS_1251;

use super::row::SettingRow;
use crate::drivers::decode::raw::{ByteOrder, Raw};

/// How far from a whole number of the meter's steps rounding alone can put a value.
const STEP_TOLERANCE: f64 = 1e-6;

/// `None` for a value that the setting does not take.
pub fn encode(row: &SettingRow, typed: &str, order: ByteOrder) -> Option<Vec<u8>> {
    let bits: u64 = match row.raw {
        Raw::Text(size) => return encode_text(typed, size),
        Raw::Ip => {
            let address: Ipv4Addr = typed.trim().parse().ok()?;
            address.to_bits().into()
        }
        Raw::F32 => {
            let number = accepted_number(row, typed.trim())?;
            (number as f32).to_bits().into()
        }
        _ => {
            let steps = accepted_number(row, typed.trim())? * row.per;
            // By way of i64, so that a negative number keeps its two's complement.
            steps.round() as i64 as u64
        }
    };
    let size = row.raw.size().min(size_of::<u64>());
    let mut bytes = bits.to_le_bytes()[..size].to_vec();
    if order == ByteOrder::Big {
        bytes.reverse();
    }
    Some(bytes)
}

/// Windows-1251, filled up with zeros.
fn encode_text(text: &str, size: usize) -> Option<Vec<u8>> {
    let (bytes, _, has_foreign_letters) = WINDOWS_1251.encode(text);
    if has_foreign_letters || bytes.len() > size || text.contains(char::is_control) {
        return None;
    }
    let mut bytes = bytes.into_owned();
    bytes.resize(size, 0);
    Some(bytes)
}

/// The code of a choice, or a number within the row's limits that the meter can hold exactly.
fn accepted_number(row: &SettingRow, typed: &str) -> Option<f64> {
    if !row.choices.is_empty() {
        let mut choices = row.choices.iter();
        let (code, _) = choices.find(|(_, name)| name.eq_ignore_ascii_case(typed))?;
        return Some(*code as f64);
    }
    let number = parse_number(typed)?;
    let steps = number * row.per;
    let is_whole_steps = (steps - steps.round()).abs() < STEP_TOLERANCE;
    if row.raw != Raw::F32 && !is_whole_steps {
        return None;
    }
    if let Some(limits) = row.limits()
        && !(limits.lowest..=limits.highest).contains(&number)
    {
        return None;
    }
    Some(number)
}

/// Decimal, or hexadecimal after `0x`.
fn parse_number(typed: &str) -> Option<f64> {
    if let Some(digits) = typed.strip_prefix("0x") {
        let number = u32::from_str_radix(digits, 16).ok()?;
        return Some(number.into());
    }
    let number: f64 = typed.parse().ok()?;
    let fits_a_float = (number as f32).is_finite();
    fits_a_float.then_some(number)
}
