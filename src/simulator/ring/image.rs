//! Lays values out as registers or as an archive page, and notes what each point is worth once it
//! has been rounded.

use std::ops::{Range, RangeInclusive};

use super::value::{Point, PointKind, Value};
use crate::simulator::meter::Points;

pub const REGISTER_BYTES: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    U8,
    U16,
    I16,
    U32,
    F32,
    /// A 32-bit whole part, then a float with the fraction.
    Total,
}

#[derive(Clone, Copy, Debug)]
enum Medium {
    /// Big-endian. A one-byte value takes a whole register, with `filler` as the high byte.
    Registers { filler: u8 },
    /// Packed and little-endian.
    Page,
}

/// Fields are put in the order of their addresses. Whatever no field covers is 0.
#[derive(Debug)]
pub struct Image {
    pub bytes: Vec<u8>,
    /// The bytes of each `Format::Total`.
    pub totals: Vec<Range<usize>>,
    medium: Medium,
    /// The manual's address for the first byte.
    first_address: usize,
    /// The offset of the byte after the last one put.
    end: usize,
    /// Each point with the amount that its field holds.
    held: Vec<(Point, f64)>,
}

impl Image {
    /// Its addresses are the manual's register numbers.
    pub fn registers(numbers: RangeInclusive<usize>, filler: u8) -> Self {
        let first = *numbers.start();
        let length = numbers.count() * REGISTER_BYTES;
        Self::new(Medium::Registers { filler }, first, length)
    }

    /// Its addresses are the manual's byte offsets. The checksum is not among them.
    pub fn page(offsets: Range<usize>) -> Self {
        Self::new(Medium::Page, offsets.start, offsets.len())
    }

    fn new(medium: Medium, first_address: usize, length: usize) -> Self {
        Self {
            bytes: vec![0; length],
            totals: Vec::new(),
            medium,
            first_address,
            end: 0,
            held: Vec::new(),
        }
    }

    pub fn put(&mut self, address: usize, format: Format, value: impl Into<Value>) {
        self.skip_to(address);
        self.append(format, value.into());
    }

    /// A field of several numbers, such as a date.
    pub fn put_array<const N: usize>(
        &mut self,
        address: usize,
        format: Format,
        numbers: [impl Into<f64>; N],
    ) {
        self.skip_to(address);
        for number in numbers {
            self.append(format, Value::from(number));
        }
    }

    pub fn points(&self, kind: PointKind) -> Points {
        self.held
            .iter()
            .filter(|(point, _)| point.kind == kind)
            .map(|&(point, amount)| (point.name(), amount))
            .collect()
    }

    fn skip_to(&mut self, address: usize) {
        let index = address - self.first_address;
        let offset = match self.medium {
            Medium::Registers { .. } => index * REGISTER_BYTES,
            Medium::Page => index,
        };
        debug_assert!(offset >= self.end, "{address} overlaps the field before");
        self.end = offset;
    }

    fn append(&mut self, format: Format, value: Value) {
        let start = self.end;
        let held_steps = self.append_steps(format, value.steps());
        if format == Format::Total {
            self.totals.push(start..self.end);
        }
        if let Some(point) = value.point {
            self.held.push((point, held_steps / value.steps_per_unit));
        }
    }

    /// Returns what the format has kept of `steps`.
    fn append_steps(&mut self, format: Format, steps: f64) -> f64 {
        let rounded = steps.round();
        match format {
            Format::U8 => {
                if let Medium::Registers { filler } = self.medium {
                    self.append_number(filler, u8::to_be_bytes);
                }
                self.append_number(rounded as u8, u8::to_be_bytes)
            }
            Format::U16 => self.append_number(rounded as u16, u16::to_be_bytes),
            Format::I16 => self.append_number(rounded as i16, i16::to_be_bytes),
            Format::U32 => self.append_number(rounded as u32, u32::to_be_bytes),
            Format::F32 => self.append_number(steps as f32, f32::to_be_bytes),
            Format::Total => {
                let whole = self.append_number(steps as u32, u32::to_be_bytes);
                let fraction = self.append_number(steps.fract() as f32, f32::to_be_bytes);
                whole + fraction
            }
        }
    }

    fn append_number<T: Copy + Into<f64>, const N: usize>(
        &mut self,
        number: T,
        to_big_endian: fn(T) -> [u8; N],
    ) -> f64 {
        let mut bytes = to_big_endian(number);
        if let Medium::Page = self.medium {
            bytes.reverse();
        }
        self.bytes[self.end..self.end + N].copy_from_slice(&bytes);
        self.end += N;
        number.into()
    }
}
