//! What the families share in reading archives.

pub mod checksum_vote;
pub mod reader;
pub mod ring;
