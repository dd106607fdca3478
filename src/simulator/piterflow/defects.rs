//! The keys of `set` that are this family's own.

use std::num::NonZeroUsize;

use super::state::Piterflow;
use crate::simulator::history::options::{TRUE_OR_FALSE, choose};

pub const KEYS: [&str; 3] = ["status_bit", "blank_event", "dead_clock"];

impl Piterflow {
    /// `key` is one of `KEYS`.
    pub fn set_defect(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "status_bit" => self.defects.live_flag = flag_numbered(value)?,
            "blank_event" => self.blank_entry(value)?,
            _ if !self.firmware.has_clock => {
                return Err(format!("`{key}` needs a meter with a clock"));
            }
            _ => self.defects.dead_clock = choose(key, value, TRUE_OR_FALSE)?,
        }
        Ok(())
    }

    fn blank_entry(&mut self, value: &str) -> Result<(), String> {
        let Ok(newest) = value.parse::<NonZeroUsize>() else {
            return Err(format!(
                "`blank_event` must be K, where 1 is the newest entry, not `{value}`"
            ));
        };
        let Some(number) = self.journal.held().nth_back(newest.get() - 1) else {
            return Err(format!("there are fewer than {newest} journal entries"));
        };
        self.defects.blank_entries.push(number);
        Ok(())
    }
}

fn flag_numbered(value: &str) -> Result<u32, String> {
    if value == "none" {
        return Ok(0);
    }
    match value.parse::<u32>() {
        Ok(bit) if bit < u32::BITS => Ok(1 << bit),
        _ => Err(format!(
            "`status_bit` must be from 0 to 31 or none, not `{value}`"
        )),
    }
}
