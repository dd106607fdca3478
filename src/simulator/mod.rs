//! Meters to try against, written from the vendors' manuals.
//!
//! Nothing here uses the drivers' tables or decoders: a simulator that shares them agrees with every mistake.

mod clock;
mod handle;
mod history;
mod history_incident;
mod history_journal;
mod history_options;
mod history_period;
mod history_stretch;
mod history_truth;
mod line;
pub mod meter;
pub mod notation;
pub mod plant;

// What TVK and TMK-N130 share: both keep their archives as rings of pages.
mod ring_calendar;
mod ring_controls;
mod ring_family;
mod ring_history;
mod ring_image;
mod ring_journal;
mod ring_meter;
mod ring_pages;
mod ring_reading;
mod ring_requests;
mod ring_settings;
#[cfg(test)]
mod ring_test_bench;

pub mod karat;
pub mod piterflow;
pub mod tmk;
pub mod tvk;
pub mod vhm;

pub use clock::Clock;
pub use handle::{DRIVERS, Meter};
pub use line::{Caller, Calls, Delay, Echo, Faults, Greeting, InnerCrc, Line, LinkUrl, Traffic, call, serve};
pub use meter::Setup;
