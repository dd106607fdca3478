//! The rows of register tables and page layouts: one for each field, with its address.
//!
//! ```text
//! const HARDWARE_FLAGS: Word = Word::named("hardware_flags");
//!
//! point(30131, I16, Point::temperature(1)).per(HUNDREDTHS),
//! vendor(30164, U32, "cold_water1_run_minutes"),
//! word(30198, U16, HARDWARE_FLAGS),
//! ```

use super::raw::{ByteOrder, Raw};
use crate::model::{Measurements, Point, VendorValue};

#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// As the manual gives it: a register's number, or a byte's offset in a page.
    pub(super) address: usize,
    pub(super) raw: Raw,
    per: f64,
    meaning: Meaning,
}

#[derive(Clone, Copy, Debug)]
enum Meaning {
    Point(Point),
    Vendor(&'static str),
    Timer(Point, &'static str),
}

/// A field that is one of the shared points.
pub const fn point(address: usize, raw: Raw, point: Point) -> Field {
    Field::new(address, raw, Meaning::Point(point))
}

/// A field that is passed on under the vendor's values.
pub const fn vendor(address: usize, raw: Raw, name: &'static str) -> Field {
    Field::new(address, raw, Meaning::Vendor(name))
}

/// Minutes that are a vendor value as they are, and a point in hours.
pub const fn timer(address: usize, raw: Raw, point: Point, name: &'static str) -> Field {
    Field::new(address, raw, Meaning::Timer(point, name))
}

/// A vendor value that the driver itself goes on to read.
pub const fn word(address: usize, raw: Raw, word: Word) -> Field {
    vendor(address, raw, word.name)
}

impl Field {
    const fn new(address: usize, raw: Raw, meaning: Meaning) -> Self {
        Self {
            address,
            raw,
            per: 1.0,
            meaning,
        }
    }

    /// The meter counts `steps` to the unit.
    pub const fn per(mut self, steps: f64) -> Self {
        self.per = steps;
        self
    }

    /// Adds the field from the start of `bytes`, if it lies wholly in them.
    pub(super) fn read_into(
        &self,
        measurements: &mut Measurements,
        bytes: &[u8],
        order: ByteOrder,
    ) {
        let Some(value) = self.raw.read(bytes, order, self.per) else {
            return;
        };
        match self.meaning {
            Meaning::Point(point) => {
                let number = value.number().unwrap_or(f64::NAN);
                measurements.values.set(point, number);
            }
            Meaning::Vendor(name) => measurements.vendor.push(name, value),
            Meaning::Timer(point, name) => {
                let minutes = value.number().unwrap_or(f64::NAN);
                measurements.values.set(point, minutes / 60.0);
                measurements.vendor.push(name, value);
            }
        }
    }
}

/// Stops the build at a mistyped address: each field must begin after the one above it ends.
pub(super) const fn check_addresses(fields: &[Field], bytes_per_address: usize) {
    let mut index = 1;
    while index < fields.len() {
        let above = &fields[index - 1];
        let end = above.address * bytes_per_address + above.raw.size();
        let start = fields[index].address * bytes_per_address;
        assert!(end <= start, "two fields overlap or are out of order");
        index += 1;
    }
}

/// A flag word, a code or a number among the vendor's values. The same constant stands in its
/// table's row and in the code that reads it.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub name: &'static str,
}

impl Word {
    pub const fn named(name: &'static str) -> Self {
        Self { name }
    }

    /// `None` where the meter did not give it: its block was refused, or the reply or page at hand
    /// does not hold it.
    pub fn of(self, measurements: &Measurements) -> Option<u32> {
        match measurements.vendor.get(self.name)? {
            VendorValue::Integer(value) => Some(*value as u32),
            _ => None,
        }
    }

    /// As [`Self::of`], for one that need not be whole.
    pub fn number_in(self, measurements: &Measurements) -> Option<f64> {
        measurements.vendor.get(self.name)?.number()
    }
}
