//! Where the two windows stand through which the journal and the archives are read (3.5).

use super::exception::Exception;
use crate::simulator::history::period::{Period, Seconds, valid_time};

/// Of every descriptor, record and journal entry. The manual calls it unused.
pub const STRUCTURE_VERSION: u8 = 1;

// The types of archive.
const HOURLY_TYPE: u8 = 1;
const DAILY_TYPE: u8 = 2;
const MONTHLY_TYPE: u8 = 3;
const YEARLY_TYPE: u8 = 4;
pub const JOURNAL_TYPE: u8 = 5;

pub fn archive_type(period: Period) -> u8 {
    match period {
        Period::Hour => HOURLY_TYPE,
        Period::Day => DAILY_TYPE,
        Period::Month => MONTHLY_TYPE,
        Period::Year => YEARLY_TYPE,
    }
}

pub fn period_of_type(archive_type: u8) -> Option<Period> {
    match archive_type {
        HOURLY_TYPE => Some(Period::Hour),
        DAILY_TYPE => Some(Period::Day),
        MONTHLY_TYPE => Some(Period::Month),
        YEARLY_TYPE => Some(Period::Year),
        _ => None,
    }
}

/// The time in a `date_time` that was written, whose year counts from 2000 (3.1).
pub fn date_time(date: [u8; 6]) -> Result<Seconds, Exception> {
    let [year, rest @ ..] = date;
    valid_time(2000 + i16::from(year), rest).ok_or(Exception::Value)
}

pub struct JournalWindow {
    /// An index of 32 bits, a spare register, and the type of archive.
    pub descriptor: [u8; 8],
}

impl JournalWindow {
    /// The number of the entry in the first slot.
    pub fn first(&self) -> u64 {
        let [index @ .., _, _, _, _] = self.descriptor;
        u32::from_le_bytes(index).into()
    }

    pub fn names_the_journal(&self) -> bool {
        let [.., type_low, type_high] = self.descriptor;
        u16::from_le_bytes([type_low, type_high]) == u16::from(JOURNAL_TYPE)
    }
}

impl Default for JournalWindow {
    fn default() -> Self {
        Self {
            descriptor: [0, 0, 0, 0, 0, 0, JOURNAL_TYPE, 0],
        }
    }
}

pub struct ArchiveWindow {
    /// A date, and the type of archive.
    pub descriptor: [u8; 8],
    pub period: Period,
    /// `None` leaves every slot empty.
    pub start: Option<WindowStart>,
}

#[derive(Clone, Copy)]
pub struct WindowStart {
    /// The time that was asked for.
    pub time: Seconds,
    /// The first record from that time on.
    pub number: u64,
    /// The oldest record that any slot may show.
    pub oldest_shown: u64,
}

impl Default for ArchiveWindow {
    fn default() -> Self {
        Self {
            descriptor: [0; 8],
            period: Period::Hour,
            start: None,
        }
    }
}

/// A window's descriptor with its registers from `offset` on replaced.
pub fn overwritten(
    mut descriptor: [u8; 8],
    offset: u16,
    memory: &[u8],
) -> Result<[u8; 8], Exception> {
    let start = 2 * usize::from(offset);
    let Some(part) = descriptor.get_mut(start..start + memory.len()) else {
        return Err(Exception::Address);
    };
    part.copy_from_slice(memory);
    Ok(descriptor)
}
