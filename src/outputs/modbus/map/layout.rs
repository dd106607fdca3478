//! Version 1 of the register map. Addresses are as on the wire, from 0.

use std::ops::Range;

use crate::model::{Archive, Kind, Point};
use DataType::*;

pub const MAP_VERSION: u16 = 1;
/// A client that reads this number has the word order right.
pub const WORD_ORDER_SAMPLE: f64 = 1234.5678;

/// The addresses of what is told of the meter itself. They lie in the first of [`LIVE_AREAS`].
pub mod header {
    use std::ops::Range;

    pub const ADDRESSES: Range<usize> = 0..100;

    pub const MAP_VERSION: usize = 0;
    pub const STATUS: usize = 1;
    pub const AGE: usize = 2;
    pub const TIME: usize = 4;
    pub const CLOCK_OFFSET: usize = 6;
    pub const ALARMS: usize = 8;
    pub const DRIVER: usize = 10;
    pub const ENERGY_UNIT: usize = 11;
    pub const PRESSURE_UNIT: usize = 12;
    pub const WORD_ORDER_CHECK: usize = 14;
    pub const SERIAL: Range<usize> = 16..24;
    pub const MODEL: Range<usize> = 24..40;
    /// Each begins a [`super::review`].
    pub const LAST_MONTH: usize = 40;
    pub const THIS_MONTH: usize = 46;
}

/// The offsets within what is told of one month's statement.
pub mod review {
    pub const MONTH: usize = 0;
    pub const VERDICT: usize = 2;
    pub const INCONSISTENT_RECORDS: usize = 3;
    pub const OPEN_FINDINGS: usize = 4;
}

/// The live points. The first area's blocks cannot grow, since each follows the last.
pub const LIVE_AREAS: &[LiveArea] = &[
    LiveArea {
        as_one: Some(0..600),
        floats: block(100, F32, 0..61, ALL_KINDS),
        doubles: block(300, F64, 0..30, &[Kind::Counter]),
        qualities: block(500, U16, 0..61, ALL_KINDS),
    },
    LiveArea {
        as_one: None,
        floats: block(1000, F32, 64..76, ALL_KINDS),
        doubles: block(2000, F64, 64..75, &[Kind::Counter]),
        qualities: block(4000, U16, 64..76, ALL_KINDS),
    },
];

pub const VENDOR_FLOATS: VendorBlock = VendorBlock {
    first: 5000,
    data_type: F32,
};
pub const VENDOR_DOUBLES: VendorBlock = VendorBlock {
    first: 7000,
    data_type: F64,
};
pub const MOST_VENDOR_VALUES: usize = 500;

pub const HISTORY: [HistoryBlock; 3] = [
    HistoryBlock {
        archive: Archive::Hourly,
        first: 10_000,
        records: 72,
    },
    HistoryBlock {
        archive: Archive::Daily,
        first: 30_000,
        records: 62,
    },
    HistoryBlock {
        archive: Archive::Monthly,
        first: 50_000,
        records: 36,
    },
];
pub const START_OF_HISTORY: usize = HISTORY[0].first;

/// The offsets within a record. It takes two reads, so each half begins with the period, by which
/// a client sees whether a new record came between them.
pub mod record {
    use super::DataType::{F32, F64};
    use super::{Kind, PointBlock, block};

    pub const SIZE: usize = 250;

    pub const START: usize = 0;
    pub const END: usize = 2;
    pub const ALARMS: usize = 4;
    pub const FLAGS: usize = 6;
    pub const REVISION: usize = 7;
    /// It shares its addresses with [`LEVELS`]: a slot is in one of them, by its point's kind.
    pub const CONSUMPTION: PointBlock = block(8, F32, 0..46, &[Kind::Counter]);
    pub const LEVELS: PointBlock = block(8, F32, 0..46, &[Kind::Level]);

    pub const TOTALS_START: usize = 125;
    pub const TOTALS_END: usize = 127;
    pub const TOTALS: PointBlock = block(129, F64, 0..30, &[Kind::Counter]);
}

const ALL_KINDS: &[Kind] = Kind::ALL;

/// How a number lies in registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataType {
    U16,
    U32,
    I32,
    F32,
    F64,
}

impl DataType {
    pub const fn name(self) -> &'static str {
        match self {
            U16 => "u16",
            U32 => "u32",
            I32 => "i32",
            F32 => "f32",
            F64 => "f64",
        }
    }

    pub const fn registers(self) -> usize {
        match self {
            U16 => 1,
            U32 | I32 | F32 => 2,
            F64 => 4,
        }
    }
}

/// One number for each of a run of slots. A slot that has no point, or one of another kind than
/// `kinds`, is a gap.
pub struct PointBlock {
    /// The address of the first of `slots`.
    first: usize,
    pub data_type: DataType,
    slots: Range<usize>,
    kinds: &'static [Kind],
}

const fn block(
    first: usize,
    data_type: DataType,
    slots: Range<usize>,
    kinds: &'static [Kind],
) -> PointBlock {
    PointBlock {
        first,
        data_type,
        slots,
        kinds,
    }
}

impl PointBlock {
    pub fn addresses(&self) -> Range<usize> {
        self.first..self.first + self.data_type.registers() * self.slots.len()
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        Point::all().filter(|point| self.holds(*point))
    }

    /// For one of [`Self::points`].
    pub fn address_of(&self, point: Point) -> usize {
        self.first + self.data_type.registers() * (point.slot() - self.slots.start)
    }

    fn holds(&self, point: Point) -> bool {
        self.slots.contains(&point.slot()) && self.kinds.contains(&point.kind())
    }
}

/// The blocks of one run of slots, in the order of their addresses.
pub struct LiveArea {
    /// Addresses that can be read across the blocks, with 0 in the gaps. Without them, a read must
    /// lie in one block: the addresses after it are kept for later points.
    as_one: Option<Range<usize>>,
    pub floats: PointBlock,
    /// For billing, where the seven digits of an f32 are too few.
    pub doubles: PointBlock,
    pub qualities: PointBlock,
}

impl LiveArea {
    pub fn holds(&self, addresses: &Range<usize>) -> bool {
        match &self.as_one {
            Some(whole) => lies_within(addresses, whole),
            None => self
                .blocks()
                .iter()
                .any(|block| lies_within(addresses, &block.addresses())),
        }
    }

    fn blocks(&self) -> [&PointBlock; 3] {
        [&self.floats, &self.doubles, &self.qualities]
    }

    /// The part that may be refused while the meter is not online, gaps included.
    pub fn value_addresses(&self) -> Range<usize> {
        self.floats.first..self.qualities.first
    }
}

/// The vendor values of a `modbus` profile, in its order.
pub struct VendorBlock {
    first: usize,
    pub data_type: DataType,
}

impl VendorBlock {
    /// For a meter with `count` vendor values.
    pub fn addresses(&self, count: usize) -> Range<usize> {
        self.first..self.address_of(count)
    }

    pub fn address_of(&self, index: usize) -> usize {
        self.first + self.data_type.registers() * index
    }
}

/// The latest records of one archive. A record's number counts back from the newest, which is 0.
#[derive(Clone, Copy)]
pub struct HistoryBlock {
    pub archive: Archive,
    first: usize,
    pub records: usize,
}

impl HistoryBlock {
    pub fn addresses(self) -> Range<usize> {
        self.first..self.address_of(self.records)
    }

    pub fn address_of(self, number: usize) -> usize {
        self.first + record::SIZE * number
    }

    /// The number of the record that one of [`Self::addresses`] belongs to.
    pub fn record_at(self, address: usize) -> usize {
        (address - self.first) / record::SIZE
    }
}

/// Where a point's live f32 lies.
pub fn float_address(point: Point) -> Option<usize> {
    let area = LIVE_AREAS.iter().find(|area| area.floats.holds(point))?;
    Some(area.floats.address_of(point))
}

pub fn lies_within(inner: &Range<usize>, outer: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

pub fn overlap(one: &Range<usize>, other: &Range<usize>) -> bool {
    one.start < other.end && other.start < one.end
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_of_an_area_follow_one_another_within_it() {
        for area in LIVE_AREAS {
            let mut free = area.as_one.clone().unwrap_or(1000..VENDOR_FLOATS.first);
            for block in area.blocks() {
                assert!(lies_within(&block.addresses(), &free), "{}", block.first);
                free.start = block.addresses().end;
            }
        }
    }

    #[test]
    fn every_point_has_one_float_and_one_quality_and_every_counter_one_double() {
        for point in Point::all() {
            let floats = LIVE_AREAS.iter().filter(|area| area.floats.holds(point));
            let doubles = LIVE_AREAS.iter().filter(|area| area.doubles.holds(point));
            let qualities = LIVE_AREAS.iter().filter(|area| area.qualities.holds(point));
            let is_counter = point.kind() == Kind::Counter;
            assert_eq!(floats.count(), 1, "{point:?}");
            assert_eq!(doubles.count(), usize::from(is_counter), "{point:?}");
            assert_eq!(qualities.count(), 1, "{point:?}");
        }
    }

    #[test]
    fn a_block_counts_from_its_first_slot_and_leaves_out_other_slots_and_kinds() {
        let levels = block(1000, F32, 28..32, &[Kind::Level]);
        let places: Vec<_> = levels
            .points()
            .map(|point| (point.name(), levels.address_of(point)))
            .collect();
        assert_eq!(
            places,
            [("pipe1_temperature", 1004), ("pipe2_temperature", 1006)]
        );
        assert_eq!(levels.addresses(), 1000..1008);
    }
}
