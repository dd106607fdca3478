//! Framing as pure functions over bytes.

pub mod checksum;
