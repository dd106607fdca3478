//! The register map (3.5 and 4). A register that it does not list is refused.

use super::archives::{EVENT_SLOT, RECORD_SLOT};
use super::functions::swapped;
use super::parameters::Access;
use super::{Exception, Piterflow};
use crate::simulator::history::period::{Period, date_fields};

impl Piterflow {
    /// The memory behind `count` registers.
    pub(super) fn read(&mut self, start: u16, count: u16) -> Result<Vec<u8>, Exception> {
        if self.glitches.refuses(start, count) {
            return Err(Exception::Address);
        }
        let end = start.checked_add(count).ok_or(Exception::Address)?;
        let mut memory = Vec::new();
        let mut register = start;
        while register < end {
            let (first, structure) = self.structure(register).ok_or(Exception::Address)?;
            memory.extend(structure.iter().skip(2 * usize::from(register - first)));
            register = first + structure.len() as u16 / 2;
        }
        memory.truncate(2 * usize::from(count));
        self.glitches.note_read(start, count, 10505..10513);
        Ok(memory)
    }

    pub(super) fn touches_writable(&self, start: u16, count: u16) -> bool {
        (start..start.saturating_add(count)).any(|register| {
            matches!(register, 200..=210 | 590..=597 | 11000..=11013)
                || self
                    .parameter(register)
                    .is_some_and(|parameter| parameter.access != Access::ReadOnly)
        })
    }

    /// The first register and the memory of the structure that a register is part of.
    fn structure(&self, register: u16) -> Option<(u16, Vec<u8>)> {
        let clock = || date_fields(self.history.clock());
        Some(match register {
            0 => (0, self.model.code.to_le_bytes().into()),
            6 => (6, u16::from(self.has_clock).to_le_bytes().into()),
            50..=69 => (50, self.text("TERMOTRONIC")),
            70..=89 => (70, self.text(self.model.name)),
            200 => (200, self.access_level().to_le_bytes().into()),
            201..=210 => (201, self.authorization.memory()),
            570..=571 => (570, self.serial.to_le_bytes().into()),
            590..=592 if self.has_clock => (
                590,
                clock()
                    .iter()
                    .rev()
                    .map(|n| ((n / 10) << 4) | (n % 10))
                    .collect(),
            ),
            595..=597 if self.has_clock => (595, clock().into()),
            900..=901 => (900, self.raw_flags().to_le_bytes().into()),
            902..=903 => (902, self.flags().to_le_bytes().into()),
            10008..=10039 if self.has_clock => {
                let archive = (register - 10008) / 8;
                (
                    10008 + 8 * archive,
                    self.archive_descriptor(*Period::ALL.get(usize::from(archive))?),
                )
            }
            10040..=10047 => (10040, self.journal_descriptor()),
            10500..=10532 => (10500, self.live_memory()),
            11000..=11003 => (11000, self.windows.journal_position.into()),
            11010..=11013 if self.has_clock => (11010, self.windows.archive_position.into()),
            12000..=13023 => {
                let slot = (register - 12000) / EVENT_SLOT;
                (12000 + slot * EVENT_SLOT, self.event_slot(slot))
            }
            14000..=15279 if self.has_clock => {
                let slot = (register - 14000) / RECORD_SLOT;
                (14000 + slot * RECORD_SLOT, self.record_slot(slot))
            }
            _ => {
                let parameter = self.parameter(register)?;
                (
                    parameter.address,
                    parameter.kind.encode(self.value(parameter)),
                )
            }
        })
    }

    fn text(&self, text: &str) -> Vec<u8> {
        let mut memory = text.as_bytes().to_vec();
        memory.resize(40, 0);
        self.in_text_order(&memory)
    }

    pub(super) fn in_text_order(&self, memory: &[u8]) -> Vec<u8> {
        if self.plain_text {
            swapped(memory)
        } else {
            memory.to_vec()
        }
    }
}
