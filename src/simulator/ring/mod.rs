//! What the simulated TVK and TMK-N130 share: both keep their archives as rings of pages.

pub mod calendar;
pub mod controls;
pub mod family;
pub mod history;
pub mod image;
pub mod journal;
pub mod meter;
pub mod pages;
pub mod reading;
pub mod requests;
pub mod settings;
#[cfg(test)]
pub mod test_bench;
