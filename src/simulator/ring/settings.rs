//! Holding registers: a family's table of them, and the values in which one meter differs from it.
//!
//! A register's `number` is the manuals', from 40001. Its `address` is that on the wire, from 0.

use std::collections::BTreeMap;

use crate::wire::checksum::modbus_crc;

const FIRST_NUMBER: u16 = 40001;

pub fn number_of(address: u16) -> u16 {
    FIRST_NUMBER + address
}

pub fn address_of(number: u16) -> u16 {
    number - FIRST_NUMBER
}

/// The level that it takes to write a register, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Work,
    Setup,
    Calibration,
    /// A reserve, which can only be read.
    Nobody,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Byte,
    SignedByte,
    Word,
    SignedWord,
    /// Two registers, the high half first, as is a float.
    Long,
    Float,
    /// So many registers of two characters each, the first in the high byte.
    Chars(u16),
}

/// One field of the manual's table.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// Of its first register.
    number: u16,
    kind: Kind,
    access: Access,
    default: f64,
    limits: Option<Limits>,
}

#[derive(Clone, Copy, Debug)]
struct Limits {
    lowest: f64,
    highest: f64,
}

pub const fn row(number: u16, kind: Kind, access: Access, default: f64) -> Row {
    Row {
        number,
        kind,
        access,
        default,
        limits: None,
    }
}

/// A text, empty by default.
pub const fn text(number: u16, registers: u16, access: Access) -> Row {
    row(number, Kind::Chars(registers), access, 0.0)
}

pub const fn reserve(number: u16, registers: u16) -> Row {
    text(number, registers, Access::Nobody)
}

impl Row {
    pub const fn within(mut self, lowest: f64, highest: f64) -> Self {
        self.limits = Some(Limits { lowest, highest });
        self
    }

    fn allows(&self, value: f64) -> bool {
        if !value.is_finite() {
            return false;
        }
        let Some(Limits { lowest, highest }) = self.limits else {
            return true;
        };
        // In single precision, or the float nearest to a limit such as 1.05 would be outside it.
        (lowest as f32..=highest as f32).contains(&(value as f32))
    }

    /// What register `number` of this row holds as the meter leaves the factory.
    fn default_word(&self, number: u16) -> u16 {
        let long = match self.kind {
            Kind::Byte | Kind::SignedByte => return u16::from(self.default as i16 as u8),
            Kind::Word | Kind::SignedWord | Kind::Chars(_) => return self.default as i32 as u16,
            Kind::Long => self.default as u32,
            Kind::Float => (self.default as f32).to_bits(),
        };
        if number == self.number {
            high_half(long)
        } else {
            low_half(long)
        }
    }
}

pub struct Settings {
    /// In order and without gaps, from `FIRST_NUMBER`.
    rows: &'static [Row],
    /// The words that differ from their defaults, by number.
    changed: BTreeMap<u16, u16>,
}

impl Settings {
    pub fn new(rows: &'static [Row]) -> Self {
        Self {
            rows,
            changed: BTreeMap::new(),
        }
    }

    pub fn access(&self, number: u16) -> Access {
        self.row(number).access
    }

    pub fn is_byte(&self, number: u16) -> bool {
        matches!(self.row(number).kind, Kind::Byte | Kind::SignedByte)
    }

    /// A one-byte value has 0 in its high byte here.
    pub fn word(&self, number: u16) -> u16 {
        match self.changed.get(&number) {
            Some(&word) => word,
            None => self.row(number).default_word(number),
        }
    }

    pub fn byte(&self, number: u16) -> u8 {
        self.word(number) as u8
    }

    pub fn long(&self, number: u16) -> u32 {
        join_halves(self.word(number), self.word(number + 1))
    }

    pub fn float(&self, number: u16) -> f32 {
        f32::from_bits(self.long(number))
    }

    pub fn text(&self, first: u16, registers: u16) -> Vec<u8> {
        let numbers = first..first + registers;
        text_in(numbers.map(|number| self.word(number)))
    }

    pub fn store(&mut self, number: u16, mut word: u16) {
        if self.is_byte(number) {
            word &= 0x00FF;
        }
        if word == self.row(number).default_word(number) {
            self.changed.remove(&number);
        } else {
            self.changed.insert(number, word);
        }
    }

    pub fn store_long(&mut self, number: u16, long: u32) {
        self.store(number, high_half(long));
        self.store(number + 1, low_half(long));
    }

    pub fn store_text(&mut self, first: u16, text: &str) {
        for (number, pair) in (first..).zip(text.as_bytes().chunks(2)) {
            let second = pair.get(1).copied().unwrap_or(0);
            self.store(number, u16::from_be_bytes([pair[0], second]));
        }
    }

    /// Whether `word` is within the register's limits. A float is judged at its second half,
    /// together with `word_before` if the same request writes that.
    pub fn allows(&self, number: u16, word: u16, word_before: Option<u16>) -> bool {
        let row = self.row(number);
        let value = match row.kind {
            Kind::Byte => f64::from(word as u8),
            Kind::SignedByte => f64::from(word as i8),
            Kind::Word => f64::from(word),
            Kind::SignedWord => f64::from(word.cast_signed()),
            Kind::Float if number > row.number => {
                let high = word_before.unwrap_or_else(|| self.word(row.number));
                f64::from(f32::from_bits(join_halves(high, word)))
            }
            Kind::Float | Kind::Long | Kind::Chars(_) => return true,
        };
        row.allows(value)
    }

    /// It changes with any setting of that level. The vendor's algorithm is not given.
    pub fn checksum(&self, access: Access) -> u16 {
        let mut bytes = Vec::new();
        for (&number, word) in &self.changed {
            if self.access(number) == access {
                bytes.extend(number.to_be_bytes());
                bytes.extend(word.to_be_bytes());
            }
        }
        modbus_crc(&bytes)
    }

    /// The row that register `number` belongs to.
    fn row(&self, number: u16) -> &Row {
        let rows_begun = self.rows.partition_point(|row| row.number <= number);
        &self.rows[rows_begun.saturating_sub(1)]
    }
}

/// The characters of some registers, up to the first 0.
pub fn text_in(words: impl IntoIterator<Item = u16>) -> Vec<u8> {
    words
        .into_iter()
        .flat_map(u16::to_be_bytes)
        .take_while(|byte| *byte != 0)
        .collect()
}

fn join_halves(high: u16, low: u16) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}

fn high_half(long: u32) -> u16 {
    (long >> 16) as u16
}

fn low_half(long: u32) -> u16 {
    long as u16
}

/// Whether the rows fill `count` registers, each beginning where the one before ends.
#[cfg(test)]
pub fn rows_fit(rows: &[Row], count: u16) -> bool {
    let mut next = FIRST_NUMBER;
    for row in rows {
        if row.number != next {
            return false;
        }
        next += match row.kind {
            Kind::Byte | Kind::SignedByte | Kind::Word | Kind::SignedWord => 1,
            Kind::Long | Kind::Float => 2,
            Kind::Chars(registers) => registers,
        };
    }
    next == FIRST_NUMBER + count
}
