//! The registers through which archives are read (section 3.5). A descriptor says what an archive
//! holds. A window of 32 slots shows its records from wherever it has been placed.

use jiff::civil::DateTime;

use super::dialect::{Dialect, Placement};
use crate::drivers::decode::raw::{ByteOrder, is_blank, number_at, stamp, stamp_fields};
use crate::drivers::error::Result;
use crate::link::Port;
use crate::model::Archive;

pub const SLOTS: u16 = 32;
const DESCRIPTOR_REGISTERS: u16 = 8;

/// An archive's number in a placement, and in the first byte of each of its records.
pub fn type_of(archive: Archive) -> u8 {
    match archive {
        Archive::Hourly => 1,
        Archive::Daily => 2,
        Archive::Monthly => 3,
        Archive::Yearly => 4,
        Archive::Events => 5,
    }
}

async fn read_descriptor(
    port: &mut dyn Port,
    dialect: &mut Dialect,
    archive: Archive,
) -> Result<Vec<u8>> {
    let start = match archive {
        Archive::Hourly => 10008,
        Archive::Daily => 10016,
        Archive::Monthly => 10024,
        Archive::Yearly => 10032,
        Archive::Events => 10040,
    };
    dialect.read(port, start, DESCRIPTOR_REGISTERS).await
}

/// Section 3.5.1.
pub async fn read_event_count(port: &mut dyn Port, dialect: &mut Dialect) -> Result<u32> {
    let descriptor = read_descriptor(port, dialect, Archive::Events).await?;
    Ok(number_at(&descriptor, 8, 4, ByteOrder::Little) as u32)
}

/// Of a measurement archive (section 3.5.2). A stamp is `None` if it is impossible.
pub struct Descriptor {
    pub oldest: Option<DateTime>,
    pub newest: Option<DateTime>,
    pub record_bytes: usize,
}

impl Descriptor {
    /// `None` if the archive is empty.
    pub async fn read(
        port: &mut dyn Port,
        dialect: &mut Dialect,
        archive: Archive,
    ) -> Result<Option<Self>> {
        let data = read_descriptor(port, dialect, archive).await?;
        let both_stamps = &data[2..14];
        if is_blank(both_stamps) {
            return Ok(None);
        }
        Ok(Some(Self {
            oldest: stamp(&data[2..8]),
            newest: stamp(&data[8..14]),
            record_bytes: number_at(&data, 14, 2, ByteOrder::Little) as usize,
        }))
    }
}

pub fn placement_by_index(index: u32) -> Placement {
    const RESERVED: u16 = 0;
    let mut data = index.to_le_bytes().to_vec();
    data.extend(RESERVED.to_le_bytes());
    data.extend(u16::from(type_of(Archive::Events)).to_le_bytes());
    Placement {
        register: 11000,
        data,
        is_new: true,
    }
}

/// For a read from `slot` on. The reads of the slots before it have placed the window already.
pub fn placement_by_date(archive: Archive, date: DateTime, slot: u16) -> Placement {
    let mut data = stamp_fields(date).to_vec();
    data.extend(u16::from(type_of(archive)).to_le_bytes());
    Placement {
        register: 11010,
        data,
        is_new: slot == 0,
    }
}

/// Where a window's slots lie. Each begins with a record, and the rest of it is unused.
pub struct WindowLayout {
    pub first_register: u16,
    pub slot_registers: u16,
    pub record_bytes: usize,
}

pub const EVENT_WINDOW: WindowLayout = WindowLayout {
    first_register: 12000,
    slot_registers: 32,
    record_bytes: 44,
};

pub const MEASUREMENT_WINDOW: WindowLayout = WindowLayout {
    first_register: 14000,
    slot_registers: 40,
    record_bytes: 68,
};

impl WindowLayout {
    /// How many records one reply holds. It need not hold the unused rest of the last slot.
    pub fn records_at_once(&self, dialect: &Dialect) -> u16 {
        1 + (dialect.capacity() - self.record_registers()) / self.slot_registers
    }

    /// The records in `count` slots, from `first_slot` on.
    pub async fn read(
        &self,
        port: &mut dyn Port,
        dialect: &mut Dialect,
        placement: &Placement,
        first_slot: u16,
        count: u16,
    ) -> Result<Vec<Vec<u8>>> {
        let start = self.first_register + first_slot * self.slot_registers;
        let registers = (count - 1) * self.slot_registers + self.record_registers();
        let data = dialect
            .read_window(port, placement, start, registers)
            .await?;
        Ok(self.records_in(&data).map(<[u8]>::to_vec).collect())
    }

    /// Each record that lies wholly in `data`, which begins with a slot.
    pub fn records_in<'a>(&self, data: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let slots = data.chunks(2 * usize::from(self.slot_registers));
        slots.filter_map(|slot| slot.get(..self.record_bytes))
    }

    /// Whether `register` lies a whole number of slots after the first.
    pub fn begins_slot(&self, register: u16) -> bool {
        let offset = register.checked_sub(self.first_register);
        offset.is_some_and(|offset| offset.is_multiple_of(self.slot_registers))
    }

    fn record_registers(&self) -> u16 {
        self.record_bytes as u16 / 2
    }
}
