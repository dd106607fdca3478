//! The meters' dialects. A driver knows no socket, and is told the time.

mod checksum_vote;
mod driver;
mod error;
pub mod explain;
mod family;
mod flags;
mod karat;
mod layout;
pub mod modbus;
mod piterflow;
mod raw;
pub mod reader;
mod ring;
pub mod settings_table;
mod tmk;
pub mod tvk;
mod tvk_tmk;
mod vhm;
mod wall_clock;

pub use driver::{Driver, WallClock};
pub use error::MeterError;
pub use family::{Family, Options, Target};
pub use layout::BLOCK_REFUSED;

use crate::model::names::unknown;

pub static FAMILIES: &[&Family] = &[
    &tvk::FAMILY,
    &tmk::FAMILY,
    &karat::FAMILY,
    &vhm::FAMILY,
    &piterflow::FAMILY,
    &modbus::FAMILY,
];

pub fn family(name: &str) -> Result<&'static Family, String> {
    let found = FAMILIES
        .iter()
        .find(|family| family.name.eq_ignore_ascii_case(name.trim()));
    found
        .copied()
        .ok_or_else(|| unknown("driver", name, FAMILIES.iter().map(|family| family.name)))
}
