//! What the families share in reading archives.

pub(super) mod checksum_vote;
pub(super) mod decoded;
pub(super) mod queue;
pub mod reader;
pub(super) mod ring;
pub mod source;
pub(super) mod twins;
