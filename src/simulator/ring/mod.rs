//! What the simulated TVK and TMK-N130 share: both keep their archives as rings of pages.
//!
//! A `Family` gives the register maps and page layouts, and `RingMeter` does all the rest. No
//! record is stored: each is worked out from the meter's `History` when it is asked for.

pub mod archive;
pub mod calendar;
pub mod contract;
mod controls;
pub mod counts;
mod expected;
pub mod family;
pub mod faults;
mod history;
pub mod image;
mod journal;
pub mod measurements;
pub mod meter;
pub mod options;
mod pages;
mod reads;
pub mod records;
mod refusal;
pub mod sensors;
pub mod settings;
mod sim_meter;
pub mod status;
#[cfg(test)]
pub mod test_bench;
mod unit;
pub mod value;
mod writes;
