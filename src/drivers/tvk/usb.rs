//! The file that a TVK writes to a USB stick (section 8).

use thiserror::Error;

use super::{METERING, SERIAL, Setup, identity, live, pages};
use crate::drivers::Options;
use crate::drivers::archive::queue::join_by_date;
use crate::drivers::decode::raw::{ByteOrder, number_at, swapped};
use crate::drivers::tvk_tmk::{Nameplate, clock_in};
use crate::model::{Archive, Entry, Identity};

const HEADER: usize = 8;
const DESCRIPTION: usize = 6;
const IDENTITY_SET: u16 = 0x00;
const HOLDING_SET: u16 = 0x03;
const INPUT_SET: u16 = 0x04;
/// By archive type.
const ARCHIVE_SETS: [u16; pages::KINDS as usize] = [0x10, 0x11, 0x12, 0x13, 0x14, 0x20, 0x21];

#[derive(Debug, Error)]
#[error("at offset {offset}: {cause}")]
pub struct UsbError {
    offset: usize,
    cause: String,
}

fn refuse<T>(offset: usize, cause: impl Into<String>) -> Result<T, UsbError> {
    Err(UsbError {
        offset,
        cause: cause.into(),
    })
}

pub struct Dump {
    pub identity: Identity,
    pub archives: Vec<(Archive, Vec<Entry>)>,
}

struct DataSet<'a> {
    id: u16,
    offset: usize,
    block_size: usize,
    bytes: &'a [u8],
}

pub fn parse(file: &[u8], options: &Options) -> Result<Dump, UsbError> {
    let sets = data_sets(file)?;
    let set = |id: u16| sets.iter().find(|set| set.id == id);
    let needed = |id, what: &str, size| match set(id) {
        Some(set) if set.bytes.len() >= size => Ok(set),
        Some(set) => refuse(
            set.offset,
            format!(
                "{what} take {} bytes, and at least {size} are needed",
                set.bytes.len()
            ),
        ),
        None => refuse(HEADER, format!("the file lacks {what}")),
    };
    let named = needed(IDENTITY_SET, "the identity data", 10)?;
    let plate = Nameplate::parse(named.bytes);
    if !super::is_tvk(&plate) {
        return refuse(
            named.offset,
            format!("the file is from a `{}`, not from a TVK", plate.mnemonic),
        );
    }
    let holding = needed(
        HOLDING_SET,
        "the holding registers",
        2 * usize::from(METERING.end),
    )?;
    // The manual does not give the registers' byte order; only one of the two shows a clock.
    let as_on_wire = match [holding.bytes.to_vec(), swapped(holding.bytes.to_vec())]
        .map(|bytes| clock_in(&bytes))
    {
        [Some(_), _] => |bytes: &[u8]| bytes.to_vec(),
        [_, Some(_)] => |bytes: &[u8]| swapped(bytes.to_vec()),
        _ => {
            return refuse(
                holding.offset,
                "the clock shows no possible time in either byte order",
            );
        }
    };
    let registers = as_on_wire(holding.bytes);
    let mut setup = Setup::new(options);
    setup
        .take_metering(&registers[2 * usize::from(METERING.start)..])
        .or_else(|error| refuse(holding.offset, error.to_string()))?;
    if let Some(input) = set(INPUT_SET) {
        setup
            .sensors
            .update(&live::LAYOUT.read(0, &as_on_wire(input.bytes)));
    }

    let mut archives: Vec<(Archive, Vec<Entry>)> = Vec::new();
    for (kind, id) in (0..).zip(ARCHIVE_SETS) {
        let (Some(mut ring), Some(set)) = (pages::ring(kind, 0, &setup), set(id)) else {
            continue;
        };
        if set.block_size != ring.page_sizes[0] {
            return refuse(
                set.offset,
                format!(
                    "pages of {} bytes, where a TVK has {}",
                    set.block_size, ring.page_sizes[0]
                ),
            );
        }
        let pages = || set.bytes.chunks(set.block_size);
        pages().for_each(|page| ring.format.observe(page));
        let mut entries: Vec<_> = pages()
            .flat_map(|page| ring.format.decode(page).entries(ring.archive, page))
            .collect();
        // The manual does not say where in the ring the file begins.
        entries.sort_by_key(Entry::stamp);
        match archives
            .iter_mut()
            .find(|(archive, _)| *archive == ring.archive)
        {
            Some((Archive::Events, earlier)) => earlier.extend(entries),
            Some((_, earlier)) => *earlier = join_by_date(std::mem::take(earlier), entries),
            None => archives.push((ring.archive, entries)),
        }
    }
    Ok(Dump {
        identity: identity(plate, &registers[2 * usize::from(SERIAL)..][..4]),
        archives,
    })
}

fn data_sets(file: &[u8]) -> Result<Vec<DataSet<'_>>, UsbError> {
    if !file.starts_with(b"DEVDAT") {
        return refuse(
            0,
            "the file does not begin with DEVDAT, so it is not a TVK's USB file",
        );
    }
    let truncated = |what: String| {
        refuse(
            file.len(),
            format!("the file is cut short inside {what}; copy it from the meter again"),
        )
    };
    let Some(&count) = file.get(HEADER - 1) else {
        return truncated("its header".into());
    };
    let mut offset = HEADER + DESCRIPTION * usize::from(count);
    let Some(descriptions) = file.get(HEADER..offset) else {
        return truncated("its list of data sets".into());
    };
    let mut sets = Vec::new();
    for description in descriptions.chunks(DESCRIPTION) {
        let [id, block_size, blocks] =
            [0, 2, 4].map(|at| number_at(description, at, 2, ByteOrder::Little) as usize);
        let end = offset.saturating_add(block_size * blocks);
        let Some(bytes) = file.get(offset..end) else {
            return truncated(format!(
                "data set 0x{id:02X}, which should run from {offset} to {end}"
            ));
        };
        sets.push(DataSet {
            id: id as u16,
            offset,
            block_size,
            bytes,
        });
        offset = end;
    }
    Ok(sets)
}
