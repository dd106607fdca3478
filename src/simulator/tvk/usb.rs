//! The file that the calculator writes to a USB stick (section 8).

use super::Tvk;
use crate::simulator::meter::Setup;
use crate::simulator::ring::family::{Content, Family};

/// The manual prints a space in it, but gives it six bytes.
const MAGIC: &[u8] = b"DEVDAT";
const VERSION: u8 = 1;
const IDENTITY: u16 = 0x00;
const INPUT_REGISTERS: u16 = 0x04;
const HOLDING_REGISTERS: u16 = 0x03;
/// In the order of the archives' type codes.
const ARCHIVES: [u16; 7] = [0x10, 0x11, 0x12, 0x13, 0x14, 0x20, 0x21];

/// The file of the meter that `build` gives, at `setup.now`. Each archive is in it oldest page first.
pub fn usb_file(setup: &Setup) -> Result<Vec<u8>, String> {
    let meter = super::meter(setup)?;
    let ordered = |mut registers: Vec<u8>| {
        if meter.family.usb_little_endian {
            registers.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        registers
    };
    let mut sets: Vec<(u16, u16, Vec<u8>)> = vec![
        (IDENTITY, 10, meter.family.identity()),
        (INPUT_REGISTERS, 2, ordered(meter.input_registers().bytes)),
        (
            HOLDING_REGISTERS,
            2,
            ordered(meter.holding_registers(0..Tvk::MAP.holding_count)),
        ),
    ];
    for (id, ring) in ARCHIVES.into_iter().zip(meter.rings()) {
        let page_size = if matches!(ring.archive.content, Content::Records(..)) {
            256
        } else {
            16
        };
        sets.push((
            id,
            page_size,
            meter.pages(ring.archive.content, ring.kept()),
        ));
    }

    let mut file = [MAGIC, &[VERSION, sets.len() as u8]].concat();
    for (id, block_size, data) in &sets {
        let blocks = (data.len() / usize::from(*block_size)) as u16;
        file.extend(
            [*id, *block_size, blocks]
                .into_iter()
                .flat_map(u16::to_le_bytes),
        );
    }
    file.extend(sets.into_iter().flat_map(|(_, _, data)| data));
    Ok(file)
}
