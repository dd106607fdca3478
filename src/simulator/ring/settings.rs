//! Holding registers: a family's table of them, and the values in which one meter differs from it.

use std::collections::BTreeMap;

use crate::wire::checksum::modbus_crc;

/// The manuals' number for wire address 0.
pub const FIRST: u16 = 40001;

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
    Long,
    Float,
    /// Two characters, the first in the high byte.
    Text,
}

impl Kind {
    fn registers(self) -> u16 {
        if matches!(self, Self::Long | Self::Float) {
            2
        } else {
            1
        }
    }
}

/// The registers from `number` up to the next row's, with `kinds` repeated as often as it takes.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    number: u16,
    kinds: &'static [Kind],
    access: Access,
    default: f64,
    limits: Option<(f64, f64)>,
}

pub const fn row(number: u16, kinds: &'static [Kind], access: Access, default: f64) -> Row {
    Row {
        number,
        kinds,
        access,
        default,
        limits: None,
    }
}

pub const fn reserve(number: u16) -> Row {
    row(number, &[Kind::Word], Access::Nobody, 0.0)
}

impl Row {
    pub const fn within(self, lowest: f64, highest: f64) -> Self {
        Self {
            limits: Some((lowest, highest)),
            ..self
        }
    }
}

pub struct Settings {
    /// In order, beginning with `FIRST`.
    rows: &'static [Row],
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
        self.locate(number).0.access
    }

    pub fn is_byte(&self, number: u16) -> bool {
        matches!(self.locate(number).1, Kind::Byte | Kind::SignedByte)
    }

    /// A one-byte value has 0 in its high byte here.
    pub fn word(&self, number: u16) -> u16 {
        self.changed
            .get(&number)
            .copied()
            .unwrap_or_else(|| self.default(number))
    }

    pub fn byte(&self, number: u16) -> u8 {
        self.word(number) as u8
    }

    pub fn long(&self, number: u16) -> u32 {
        u32::from(self.word(number)) << 16 | u32::from(self.word(number + 1))
    }

    pub fn float(&self, number: u16) -> f32 {
        f32::from_bits(self.long(number))
    }

    pub fn text(&self, number: u16, registers: u16) -> Vec<u8> {
        let bytes = (number..number + registers).flat_map(|number| self.word(number).to_be_bytes());
        bytes.take_while(|byte| *byte != 0).collect()
    }

    pub fn store(&mut self, number: u16, word: u16) {
        let word = if self.is_byte(number) {
            word & 0xFF
        } else {
            word
        };
        if word == self.default(number) {
            self.changed.remove(&number);
        } else {
            self.changed.insert(number, word);
        }
    }

    pub fn store_long(&mut self, number: u16, long: u32) {
        self.store(number, (long >> 16) as u16);
        self.store(number + 1, long as u16);
    }

    pub fn store_text(&mut self, number: u16, text: &str) {
        for (number, pair) in (number..).zip(text.as_bytes().chunks(2)) {
            self.store(
                number,
                u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]),
            );
        }
    }

    /// Whether `word` is within the register's limits. A float is judged at its second half, with `word_before`.
    pub fn allows(&self, number: u16, word: u16, word_before: Option<u16>) -> bool {
        let (row, kind, half) = self.locate(number);
        let value = match kind {
            Kind::Byte => f64::from(word as u8),
            Kind::SignedByte => f64::from(word as i8),
            Kind::Word => f64::from(word),
            Kind::SignedWord => f64::from(word.cast_signed()),
            Kind::Float if half == 1 => {
                let high = word_before.unwrap_or_else(|| self.word(number - 1));
                f64::from(f32::from_bits(u32::from(high) << 16 | u32::from(word)))
            }
            Kind::Float | Kind::Long | Kind::Text => return true,
        };
        // In single precision, or the float nearest to a limit such as 1.05 would be outside it.
        value.is_finite()
            && row
                .limits
                .is_none_or(|(low, high)| (low as f32..=high as f32).contains(&(value as f32)))
    }

    /// It changes with any setting of that level. The vendor's algorithm is not given.
    pub fn checksum(&self, access: Access) -> u16 {
        let changed = self
            .changed
            .iter()
            .filter(|(number, _)| self.access(**number) == access);
        modbus_crc(
            &changed
                .flat_map(|(number, word)| [*number, *word])
                .flat_map(u16::to_be_bytes)
                .collect::<Vec<_>>(),
        )
    }

    fn default(&self, number: u16) -> u16 {
        let (row, kind, half) = self.locate(number);
        let half_of = |long: u32| {
            if half == 0 {
                (long >> 16) as u16
            } else {
                long as u16
            }
        };
        match kind {
            Kind::Byte | Kind::SignedByte => u16::from(row.default as i16 as u8),
            Kind::Word | Kind::SignedWord | Kind::Text => row.default as i32 as u16,
            Kind::Long => half_of(row.default as u32),
            Kind::Float => half_of((row.default as f32).to_bits()),
        }
    }

    /// A register's row and kind, and which half of a 32-bit value it is.
    fn locate(&self, number: u16) -> (&Row, Kind, u16) {
        let row = &self.rows[self
            .rows
            .partition_point(|row| row.number <= number)
            .saturating_sub(1)];
        let halves = row
            .kinds
            .iter()
            .flat_map(|kind| (0..kind.registers()).map(move |half| (*kind, half)));
        let position = usize::from(number.saturating_sub(row.number)) % halves.clone().count();
        let (kind, half) = halves.clone().nth(position).unwrap_or((Kind::Word, 0));
        (row, kind, half)
    }
}

/// Whether every row holds a whole number of its kinds before the next begins.
#[cfg(test)]
pub fn rows_fit(rows: &[Row], count: u16) -> bool {
    let ends = rows
        .iter()
        .skip(1)
        .map(|row| row.number)
        .chain([FIRST + count]);
    rows.iter().zip(ends).all(|(row, end)| {
        end > row.number
            && (end - row.number)
                .is_multiple_of(row.kinds.iter().map(|kind| kind.registers()).sum())
    })
}
