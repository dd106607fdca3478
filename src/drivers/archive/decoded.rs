//! What a driver makes of one record's bytes.

use crc::{CRC_64_XZ, Crc};
use jiff::civil::DateTime;

use crate::model::{Archive, Entry, Page};
use crate::wire::transcript::spaced_hex;

pub enum Decoded {
    Entry(Entry),
    /// The meter has written nothing here.
    Blank,
    Damaged {
        cause: String,
        sound_part: Option<Entry>,
    },
}

impl Decoded {
    pub fn page(page: Page) -> Self {
        Self::Entry(Entry::Page(Box::new(page)))
    }

    /// A record of which nothing can be used.
    pub fn damaged(cause: impl Into<String>) -> Self {
        Self::Damaged {
            cause: cause.into(),
            sound_part: None,
        }
    }

    pub fn impossible_date(bytes: &[u8]) -> Self {
        Self::damaged(format!("its date is impossible ({})", spaced_hex(bytes)))
    }

    pub fn stamp(&self) -> Option<DateTime> {
        match self {
            Self::Entry(entry) => entry.stamp(),
            Self::Blank | Self::Damaged { .. } => None,
        }
    }

    pub fn into_page(self) -> Option<Page> {
        match self {
            Self::Entry(Entry::Page(page)) => Some(*page),
            _ => None,
        }
    }

    pub fn is_damaged(&self) -> bool {
        matches!(self, Self::Damaged { .. })
    }

    /// What goes to the store. A damaged record goes with its `raw` bytes, before its sound part.
    pub fn entries(self, archive: Archive, raw: &[u8]) -> Vec<Entry> {
        match self {
            Self::Entry(entry) => vec![entry],
            Self::Blank => Vec::new(),
            Self::Damaged { cause, sound_part } => {
                let mut entries = vec![Entry::Damaged {
                    archive,
                    cause,
                    raw: raw.to_vec(),
                }];
                entries.extend(sound_part);
                entries
            }
        }
    }
}

/// One page of whichever halves there are.
pub fn joined(consumption: Option<Page>, totals: Option<Page>) -> Option<Page> {
    let Some(mut page) = consumption else {
        return totals;
    };
    if let Some(totals) = totals {
        page.add_totals(totals);
    }
    Some(page)
}

/// A fingerprint of raw bytes. Fingerprints are stored, so the algorithm is fixed.
pub fn fingerprint(bytes: &[u8]) -> u64 {
    static CRC: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
    CRC.checksum(bytes)
}
