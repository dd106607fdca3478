//! The keys of `set` that are this family's own.

use super::archives::Archive;
use super::faults::ENERGY_UNKNOWN;
use crate::simulator::history::options::{Choices, TRUE_OR_FALSE, choose};

pub const KEYS: [&str; 3] = ["refuse_archive", "status_bit", "dead_clock"];

const REFUSED_ARCHIVES: Choices<RefusedArchive> = &[
    ("totals", RefusedArchive::Totals),
    ("events", RefusedArchive::Events),
    ("none", RefusedArchive::None),
];
const STATUS_BITS: Choices<u32> = &[("16", ENERGY_UNKNOWN), ("none", 0)];

#[derive(Clone, Copy, Debug, Default)]
enum RefusedArchive {
    #[default]
    None,
    Totals,
    Events,
}

#[derive(Debug, Default)]
pub struct Defects {
    refused_archive: RefusedArchive,
    /// Set in the live flags, beside that of a fault.
    pub live_flag: u32,
    pub dead_clock: bool,
}

impl Defects {
    /// `key` is one of `KEYS`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "refuse_archive" => self.refused_archive = choose(key, value, REFUSED_ARCHIVES)?,
            "status_bit" => self.live_flag = choose(key, value, STATUS_BITS)?,
            _ => self.dead_clock = choose(key, value, TRUE_OR_FALSE)?,
        }
        Ok(())
    }

    pub fn refuses(&self, archive: Archive) -> bool {
        match self.refused_archive {
            RefusedArchive::None => false,
            RefusedArchive::Totals => matches!(archive, Archive::Integral(_)),
            RefusedArchive::Events => archive == Archive::Events,
        }
    }
}
