//! The file that a TVK writes to a USB stick (section 8).

use std::ops::Range;

use thiserror::Error;

use super::identity::{SERIAL, identity, is_tvk};
use super::input_table::INPUTS;
use super::pages;
use super::setup::{METERING, Setup};
use crate::drivers::archive::queue::join_by_date;
use crate::drivers::archive::ring::{Pointers, Ring};
use crate::drivers::archive::twins::Twins;
use crate::drivers::decode::raw::{ByteOrder, number_at, swapped};
use crate::drivers::family::Options;
use crate::drivers::tvk_tmk::clock::clock_in;
use crate::drivers::tvk_tmk::nameplate::Nameplate;
use crate::drivers::tvk_tmk::registers::inputs;
use crate::model::{Archive, Entry, Identity};

const SIGNATURE: &[u8] = b"DEVDAT";
/// The header's last byte counts the data sets.
const HEADER_BYTES: usize = 8;
/// Each data set is described by its id, the size of a block and the number of blocks.
const DESCRIPTION_BYTES: usize = 6;

const IDENTITY_SET: u16 = 0x00;
const HOLDING_SET: u16 = 0x03;
const INPUT_SET: u16 = 0x04;
/// By the ring's type code.
const ARCHIVE_SETS: [u16; 7] = [0x10, 0x11, 0x12, 0x13, 0x14, 0x20, 0x21];

/// Of all seven rings.
const ALL_POINTERS: Range<u16> = inputs(30029, 30049);

#[derive(Debug, Error)]
#[error("at offset {offset}: {cause}")]
pub struct UsbError {
    offset: usize,
    cause: String,
}

impl UsbError {
    fn at(offset: usize, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self { offset, cause }
    }

    fn cut_short(file: &[u8], inside: &str) -> Self {
        let cause = format!("the file is cut short inside {inside}; copy it from the meter again");
        Self::at(file.len(), cause)
    }
}

pub struct Dump {
    pub identity: Identity,
    pub archives: Vec<(Archive, Vec<Entry>)>,
}

impl Dump {
    /// Adds one ring's entries. A second ring of an archive holds its other journal, or its totals.
    fn add(&mut self, archive: Archive, entries: Vec<Entry>) {
        let known = self.archives.iter_mut().find(|(of, _)| *of == archive);
        match known {
            None => self.archives.push((archive, entries)),
            Some((Archive::Events, events)) => events.extend(entries),
            Some((_, records)) => {
                let consumption = std::mem::take(records);
                *records = join_by_date(consumption, entries);
            }
        }
    }
}

pub fn parse(file: &[u8], options: &Options) -> Result<Dump, UsbError> {
    let sets = DataSets::of(file)?;
    let plate = nameplate(&sets)?;

    let metering_end = byte_of(METERING.end);
    let holding = sets.require(HOLDING_SET, "the holding registers", metering_end)?;
    let order = register_order(holding, sets.find(INPUT_SET))?;
    let registers = as_on_wire(holding.bytes, order);
    let mut setup = Setup::new(options);
    setup.take_metering(&registers[byte_of(METERING.start)..]);
    if let Err(error) = setup.check_pages_can_be_read() {
        return Err(UsbError::at(holding.offset, error.to_string()));
    }
    if let Some(input) = sets.find(INPUT_SET) {
        let statuses = INPUTS.read(0, &as_on_wire(input.bytes, order));
        setup.sensors.update(&statuses);
    }

    let serial = &registers[byte_of(SERIAL.start)..byte_of(SERIAL.end)];
    let mut dump = Dump {
        identity: identity(plate, serial),
        archives: Vec::new(),
    };
    for (mut ring, id) in pages::rings(&setup).into_iter().zip(ARCHIVE_SETS) {
        if let Some(set) = sets.find(id) {
            let entries = entries_of(&mut ring, set)?;
            dump.add(ring.archive, entries);
        }
    }
    Ok(dump)
}

/// Where a register begins in its data set.
fn byte_of(register: u16) -> usize {
    2 * usize::from(register)
}

fn nameplate(sets: &DataSets<'_>) -> Result<Nameplate, UsbError> {
    let set = sets.require(IDENTITY_SET, "the identity data", Nameplate::SIZE)?;
    let plate = Nameplate::parse(set.bytes);
    if !is_tvk(&plate) {
        let cause = format!("the file is from a `{}`, not from a TVK", plate.mnemonic);
        return Err(UsbError::at(set.offset, cause));
    }
    Ok(plate)
}

/// The manual does not give the registers' byte order. Mostly only one of the two shows a possible
/// clock. Where both do, or the clock is dead, the rings' pointers must make sense.
fn register_order(
    holding: &DataSet<'_>,
    input: Option<&DataSet<'_>>,
) -> Result<ByteOrder, UsbError> {
    const BOTH: [ByteOrder; 2] = [ByteOrder::Big, ByteOrder::Little];
    let mut orders = BOTH.to_vec();
    orders.retain(|order| clock_in(&as_on_wire(holding.bytes, *order)).is_some());
    if orders.len() != 1 {
        orders = BOTH.to_vec();
        orders.retain(|order| input.is_some_and(|input| has_sound_pointers(input, *order)));
    }
    let [order] = orders[..] else {
        let cause = "neither the clock nor the archives' pointers show the registers' byte order";
        return Err(UsbError::at(holding.offset, cause));
    };
    Ok(order)
}

fn has_sound_pointers(input: &DataSet<'_>, order: ByteOrder) -> bool {
    let registers = as_on_wire(input.bytes, order);
    let all_pointers = registers.get(byte_of(ALL_POINTERS.start)..byte_of(ALL_POINTERS.end));
    all_pointers.is_some_and(Pointers::are_all_sound)
}

fn as_on_wire(registers: &[u8], order: ByteOrder) -> Vec<u8> {
    match order {
        ByteOrder::Big => registers.to_vec(),
        ByteOrder::Little => swapped(registers.to_vec()),
    }
}

/// Oldest first.
fn entries_of(ring: &mut Ring, set: &DataSet<'_>) -> Result<Vec<Entry>, UsbError> {
    let page_size = ring.page_sizes[0];
    if set.block_size != page_size {
        let found = set.block_size;
        let cause = format!("pages of {found} bytes, where a TVK has {page_size}");
        return Err(UsbError::at(set.offset, cause));
    }
    for page in set.bytes.chunks(page_size) {
        ring.format.observe(page);
    }
    let mut entries = Vec::new();
    for page in set.bytes.chunks(page_size) {
        entries.extend(ring.format.decode(page).entries(ring.archive, page));
    }
    // The manual does not say where in the ring the file begins.
    entries.sort_by_key(Entry::stamp);
    let mut twins = Twins::default();
    for entry in &mut entries {
        if let Entry::Journal(entry) = entry {
            twins.tell_apart(entry);
        }
    }
    Ok(entries)
}

struct DataSet<'a> {
    id: u16,
    /// In the file.
    offset: usize,
    block_size: usize,
    bytes: &'a [u8],
}

struct DataSets<'a>(Vec<DataSet<'a>>);

impl<'a> DataSets<'a> {
    fn of(file: &'a [u8]) -> Result<Self, UsbError> {
        if !file.starts_with(SIGNATURE) {
            let cause = "the file does not begin with DEVDAT, so it is not a TVK's USB file";
            return Err(UsbError::at(0, cause));
        }
        let Some(&count) = file.get(HEADER_BYTES - 1) else {
            return Err(UsbError::cut_short(file, "its header"));
        };
        let mut offset = HEADER_BYTES + DESCRIPTION_BYTES * usize::from(count);
        let Some(descriptions) = file.get(HEADER_BYTES..offset) else {
            return Err(UsbError::cut_short(file, "its list of data sets"));
        };
        let mut sets = Vec::new();
        for description in descriptions.chunks(DESCRIPTION_BYTES) {
            let field = |at| number_at(description, at, 2, ByteOrder::Little) as u16;
            let id = field(0);
            let block_size = usize::from(field(2));
            let blocks = usize::from(field(4));
            let end = offset.saturating_add(block_size * blocks);
            let Some(bytes) = file.get(offset..end) else {
                let set = format!("data set 0x{id:02X}, which should run from {offset} to {end}");
                return Err(UsbError::cut_short(file, &set));
            };
            sets.push(DataSet {
                id,
                offset,
                block_size,
                bytes,
            });
            offset = end;
        }
        Ok(Self(sets))
    }

    fn find(&self, id: u16) -> Option<&DataSet<'a>> {
        self.0.iter().find(|set| set.id == id)
    }

    /// A set of at least `size` bytes. `what` names its contents for the error.
    fn require(&self, id: u16, what: &str, size: usize) -> Result<&DataSet<'a>, UsbError> {
        let Some(set) = self.find(id) else {
            return Err(UsbError::at(HEADER_BYTES, format!("the file lacks {what}")));
        };
        let found = set.bytes.len();
        if found < size {
            let cause = format!("{what} take {found} bytes, and at least {size} are needed");
            return Err(UsbError::at(set.offset, cause));
        }
        Ok(set)
    }
}
