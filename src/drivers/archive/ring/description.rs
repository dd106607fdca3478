//! What a family tells of each of its rings.

use crate::drivers::archive::decoded::Decoded;
use crate::model::Archive;

pub struct Ring {
    pub archive: Archive,
    /// The archive's type in requests.
    pub type_code: u8,
    /// The first of its three input registers: size, tail and head.
    pub pointers: u16,
    /// The sizes that a page may have, longest first. The first reply shows which.
    pub page_sizes: Vec<usize>,
    pub pages_per_request: u8,
    pub format: Box<dyn PageFormat>,
}

pub trait PageFormat: Send {
    /// Shows a page to the checksum vote.
    fn observe(&mut self, page: &[u8]);

    /// Whether pages have been seen, and none of the checksums that they may have fits them.
    fn lacks_checksum(&self) -> bool;

    fn decode(&self, page: &[u8]) -> Decoded;
}
