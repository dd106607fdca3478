//! Meters to try against, written from the vendors' manuals.
//!
//! Nothing here uses the drivers' tables or decoders: a simulator that shares them agrees with
//! every mistake. Each family is a folder, and a row in `families`.

mod clock;
mod families;
mod handle;
mod history;
mod line;
mod memory;
pub mod meter;
pub mod notation;
mod pdu;
pub mod plant;
mod ring;

pub mod karat;
pub mod piterflow;
pub mod tmk;
pub mod tvk;
pub mod vhm;
pub mod vkt7;

pub use clock::Clock;
pub use families::DRIVERS;
pub use handle::Meter;
pub use line::{Caller, Calls, Faults, Greeting, InnerCrc, Line, LinkUrl, Traffic, call, serve};
pub use meter::Setup;
