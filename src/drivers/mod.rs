//! The meters' dialects. A driver knows no socket, and is told the time.

pub mod archive;
mod ask;
mod assumption;
mod decode;
mod details;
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
mod vkt7;

pub use assumption::{Assumption, Proof};
pub use decode::register_table::BLOCK_REFUSED;
pub use driver::Driver;
pub use error::MeterError;
pub use family::{ENERGY_UNIT, Family, Options, Target};

use crate::model::names::unknown;

pub static FAMILIES: &[&Family] = &[
    &tvk::FAMILY,
    &tmk::FAMILY,
    &karat::FAMILY,
    &vhm::FAMILY,
    &piterflow::FAMILY,
    &modbus::FAMILY,
    &vkt7::FAMILY,
];

pub fn family(name: &str) -> Result<&'static Family, String> {
    for family in FAMILIES {
        if family.name.eq_ignore_ascii_case(name.trim()) {
            return Ok(family);
        }
    }
    let known = FAMILIES.iter().map(|family| family.name);
    Err(unknown("driver", name, known))
}
