//! Meters to try against, written from the vendors' manuals.
//!
//! Nothing here uses the drivers' tables or decoders: a simulator that shares them agrees with every mistake.

mod history;
mod history_incident;
mod history_journal;
mod history_options;
mod history_period;
mod history_stretch;
mod history_truth;
pub mod meter;
pub mod plant;

pub mod karat;
pub mod piterflow;
pub mod tmk;
pub mod tvk;
pub mod vhm;
