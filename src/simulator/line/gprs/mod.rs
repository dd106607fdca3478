//! The TMK-N130's GPRS mode: the meter calls a server over UDP (the last part of its manual).

mod packets;
mod terminal;

pub use terminal::start;
