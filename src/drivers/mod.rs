//! The meters' dialects. A driver knows no socket, and is told the time.

pub mod archive;
mod decode;
mod driver;
mod error;
pub mod explain;
mod family;
mod karat;
pub mod modbus;
mod piterflow;
pub mod settings_table;
mod tmk;
pub mod tvk;
mod tvk_tmk;
mod vhm;

pub use decode::layout::BLOCK_REFUSED;
pub use driver::{Driver, WallClock};
pub use error::MeterError;
pub use family::{Family, Options, Target};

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
