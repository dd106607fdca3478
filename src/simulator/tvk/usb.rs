//! The file that the calculator writes to a USB stick (section 8).

use super::family::{ByteOrder, JOURNAL_PAGE_BYTES, RECORD_PAGE_BYTES, Tvk, new_meter};
use crate::simulator::meter::Setup;
use crate::simulator::ring::archive::Content;
use crate::simulator::ring::family::Family;
use crate::simulator::ring::image::REGISTER_BYTES;
use crate::simulator::ring::meter::RingMeter;

/// The manual prints a space in it, but gives it six bytes.
const MAGIC: &[u8] = b"DEVDAT";
const VERSION: u8 = 1;

const IDENTITY_ID: u16 = 0x00;
const INPUT_REGISTERS_ID: u16 = 0x04;
const HOLDING_REGISTERS_ID: u16 = 0x03;
/// In the order of the archives' type codes.
const ARCHIVE_IDS: [u16; 7] = [0x10, 0x11, 0x12, 0x13, 0x14, 0x20, 0x21];

const IDENTITY_BYTES: u16 = 10;

struct DataSet {
    id: u16,
    block_size: u16,
    bytes: Vec<u8>,
}

/// The file of the meter that `build` gives, at `setup.now`. Each archive is in it oldest page
/// first.
pub fn usb_file(setup: &Setup) -> Result<Vec<u8>, String> {
    let sets = data_sets(&new_meter(setup)?);
    let mut file = MAGIC.to_vec();
    file.push(VERSION);
    file.push(sets.len() as u8);
    for set in &sets {
        let block_count = (set.bytes.len() / usize::from(set.block_size)) as u16;
        file.extend(set.id.to_le_bytes());
        file.extend(set.block_size.to_le_bytes());
        file.extend(block_count.to_le_bytes());
    }
    for set in sets {
        file.extend(set.bytes);
    }
    Ok(file)
}

fn data_sets(meter: &RingMeter<Tvk>) -> Vec<DataSet> {
    let identity = DataSet {
        id: IDENTITY_ID,
        block_size: IDENTITY_BYTES,
        bytes: meter.family.identity(),
    };
    let inputs = meter.input_registers().bytes;
    let holding = meter.holding_registers(0..Tvk::MAP.holding_count);
    let order = meter.family.usb_byte_order;
    let mut sets = vec![
        identity,
        register_set(INPUT_REGISTERS_ID, inputs, order),
        register_set(HOLDING_REGISTERS_ID, holding, order),
    ];
    for (id, ring) in ARCHIVE_IDS.into_iter().zip(meter.rings()) {
        let block_size = match ring.archive.content {
            Content::Records(..) => RECORD_PAGE_BYTES,
            Content::Journal(_) => JOURNAL_PAGE_BYTES,
        };
        sets.push(DataSet {
            id,
            block_size,
            bytes: meter.pages(ring.archive.content, ring.kept()),
        });
    }
    sets
}

/// `bytes` are big-endian, as on the wire.
fn register_set(id: u16, mut bytes: Vec<u8>, order: ByteOrder) -> DataSet {
    if order == ByteOrder::Little {
        for register in bytes.chunks_mut(REGISTER_BYTES) {
            register.reverse();
        }
    }
    DataSet {
        id,
        block_size: REGISTER_BYTES as u16,
        bytes,
    }
}
