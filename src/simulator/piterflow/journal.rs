//! The journal's descriptor and its window (3.5.1).

use super::exception::Exception;
use super::measurements::minutes;
use super::state::Piterflow;
use super::windows::{JOURNAL_TYPE, JournalWindow, STRUCTURE_VERSION, overwritten};
use crate::simulator::memory::Structure;

const DESCRIPTOR_BYTES: usize = 16;
const ENTRY_BYTES: u16 = 44;
const NO_ACCESS_KEY: u32 = 0;

impl Piterflow {
    pub fn journal_descriptor(&self) -> Vec<u8> {
        let mut fields = Structure::new(DESCRIPTOR_BYTES);
        fields.put(0, [STRUCTURE_VERSION]);
        fields.put(2, (self.firmware.journal_depth as u32).to_le_bytes());
        fields.put(8, (self.journal.written() as u32).to_le_bytes());
        fields.put(14, ENTRY_BYTES.to_le_bytes());
        fields.into_bytes()
    }

    /// Takes a write to the window's descriptor, from its register `offset` on.
    pub fn position_journal(&mut self, offset: u16, memory: &[u8]) -> Result<(), Exception> {
        let descriptor = overwritten(self.journal_window.descriptor, offset, memory)?;
        let window = JournalWindow { descriptor };
        if !window.names_the_journal() || window.first() >= self.firmware.journal_depth {
            return Err(Exception::Value);
        }
        self.journal_window = window;
        Ok(())
    }

    pub fn event_in_slot(&self, slot: u16) -> Option<Vec<u8>> {
        let number = self.journal_window.first() + u64::from(slot);
        if self.defects.blank_entries.contains(&number) {
            return None;
        }
        let entry = self.journal.held_entry(number)?;
        let identifier = number as u32 + 1;
        let event = entry.event;

        let mut fields = Structure::new(ENTRY_BYTES.into());
        fields.put(0, [JOURNAL_TYPE]);
        fields.put(1, [STRUCTURE_VERSION]);
        fields.put(2, identifier.to_le_bytes());
        fields.put(6, [event.event_type]);
        fields.put(7, [event.value_type]);
        fields.put(8, minutes(entry.powered).to_le_bytes());
        fields.put(12, event.caller_time.to_le_bytes());
        fields.put(16, self.firmware.date(entry.meter_time));
        fields.put(22, event.address.to_le_bytes());
        fields.put(24, event.old);
        fields.put(32, event.new);
        fields.put(40, NO_ACCESS_KEY.to_le_bytes());
        Some(fields.into_bytes())
    }
}
