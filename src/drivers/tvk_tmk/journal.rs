//! Journal pages: six bytes of time, and ten that each model puts into words in its own way.

use serde_json::Value;

use super::registers::input;
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::archive::ring::{PageFormat, Ring};
use crate::drivers::decode::raw::{is_blank, stamp};
use crate::model::{Archive, Entry, EventKind, JournalEntry};

const PAGE_BYTES: usize = 16;
const TIME_BYTES: usize = 6;

pub struct Journal {
    pub kind: EventKind,
    /// Is given the bytes after the time.
    pub describe: fn(&[u8]) -> Description,
    pub pages_per_request: u8,
}

pub struct Description {
    pub text: String,
    pub data: Value,
}

impl Journal {
    /// `pointers` is the manual's number for the first register of the ring's pointers.
    pub fn ring(self, type_code: u8, pointers: u16) -> Ring {
        Ring {
            archive: Archive::Events,
            type_code,
            pointers: input(pointers),
            page_sizes: vec![PAGE_BYTES],
            pages_per_request: self.pages_per_request,
            format: Box::new(self),
        }
    }
}

impl PageFormat for Journal {
    /// A journal's pages have no checksum.
    fn observe(&mut self, _page: &[u8]) {}

    fn lacks_checksum(&self) -> bool {
        false
    }

    fn decode(&self, page: &[u8]) -> Decoded {
        let (time_bytes, rest) = page.split_at_checked(TIME_BYTES).unwrap_or_default();
        if is_blank(time_bytes) {
            return Decoded::Blank;
        }
        let Some(time) = stamp(time_bytes) else {
            return Decoded::impossible_date(time_bytes);
        };
        let Description { text, data } = (self.describe)(rest);
        // The two journals could hold the same bytes.
        let kind_and_page = [self.kind.name().as_bytes(), page].concat();
        Decoded::Entry(Entry::Journal(JournalEntry {
            fingerprint: fingerprint(&kind_and_page),
            time: Some(time),
            kind: self.kind,
            text,
            data,
        }))
    }
}
