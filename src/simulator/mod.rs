//! Meters to try against, written from the vendors' manuals.
//!
//! Nothing here uses the drivers' tables or decoders: a simulator that shares them agrees with every mistake.

mod clock;
mod handle;
mod history;
mod line;
pub mod meter;
pub mod notation;
pub mod plant;

mod ring;

pub mod karat;
pub mod piterflow;
pub mod tmk;
pub mod tvk;
pub mod vhm;

pub use clock::Clock;
pub use handle::{DRIVERS, Meter};
pub use line::{Caller, Calls, Faults, Greeting, InnerCrc, Line, LinkUrl, Traffic, call, serve};
pub use meter::Setup;
