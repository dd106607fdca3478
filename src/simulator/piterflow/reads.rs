//! What each register reads as.

use super::exception::Exception;
use super::measurements::LIVE_TOTALS;
use super::parameters;
use super::registers::{self, EVENT_SLOT, Field, RECORD_SLOT, Row};
use super::state::Piterflow;
use crate::simulator::memory::Block;

const MANUFACTURER: &str = "TERMOTRONIC";

impl Piterflow {
    /// The memory behind `count` registers.
    pub fn read(&mut self, start: u16, count: u16) -> Result<Vec<u8>, Exception> {
        if let Some(code) = self.reply_faults.refusal(start, count) {
            return Err(Exception::Chosen(code));
        }
        let end = start.checked_add(count).ok_or(Exception::Address)?;
        let mut memory = Vec::new();
        let mut register = start;
        while register < end {
            let block = self.block_at(register).ok_or(Exception::Address)?;
            let taken = block.end().min(end) - register;
            memory.extend(block.read(register, taken).ok_or(Exception::Address)?);
            register += taken;
        }
        self.reply_faults.note_read(start, count, LIVE_TOTALS);
        Ok(memory)
    }

    pub fn touches_writable(&self, start: u16, count: u16) -> bool {
        let mut registers = start..start.saturating_add(count);
        registers.any(|register| self.is_writable(register))
    }

    fn is_writable(&self, register: u16) -> bool {
        if let Some(row) = registers::find(&self.firmware, register) {
            return row.field.is_writable();
        }
        parameters::find(&self.firmware, register).is_some_and(|found| found.is_writable())
    }

    /// The field, the parameter or the slot of a window that a register is part of.
    fn block_at(&self, register: u16) -> Option<Block> {
        if let Some(row) = registers::find(&self.firmware, register) {
            return self.field_block(row, register);
        }
        let parameter = parameters::find(&self.firmware, register)?;
        let memory = parameter.value_type.encode(self.value(parameter));
        Some(Block::of(parameter.address, memory))
    }

    fn field_block(&self, row: Row, register: u16) -> Option<Block> {
        let firmware = &self.firmware;
        let first = row.address;
        let block = match row.field {
            Field::DeviceType => Block::of(first, firmware.model.code.to_le_bytes()),
            Field::DeviceState => Block::of(first, u16::from(firmware.has_clock).to_le_bytes()),
            Field::Manufacturer => self.text_block(row, MANUFACTURER),
            Field::ModelName => self.text_block(row, firmware.model.name),
            Field::AccessLevel => Block::of(first, self.authorization.level().to_le_bytes()),
            Field::AuthorizationData => Block::of(first, self.authorization.data()),
            Field::Password => return None,
            Field::Serial => Block::of(first, self.serial.to_le_bytes()),
            Field::BcdClock => Block::of(first, self.bcd_clock()),
            Field::Clock => Block::of(first, self.clock_date()),
            Field::RawFlags => Block::of(first, self.raw_flags().to_le_bytes()),
            Field::Flags => Block::of(first, self.flags().to_le_bytes()),
            Field::ArchiveDescriptor(period) => Block::of(first, self.archive_descriptor(period)),
            Field::JournalDescriptor => Block::of(first, self.journal_descriptor()),
            Field::LiveValues => self.live_block(),
            Field::JournalWindowDescriptor => Block::of(first, self.journal_window.descriptor),
            Field::ArchiveWindowDescriptor => Block::of(first, self.archive_window.descriptor),
            Field::JournalWindow => {
                let slot = (register - first) / EVENT_SLOT;
                slot_block(first, slot, EVENT_SLOT, self.event_in_slot(slot))
            }
            Field::ArchiveWindow => {
                let slot = (register - first) / RECORD_SLOT;
                slot_block(first, slot, RECORD_SLOT, self.record_in_slot(slot))
            }
        };
        Some(block)
    }

    fn text_block(&self, row: Row, text: &str) -> Block {
        let mut padded = text.as_bytes().to_vec();
        padded.resize(2 * usize::from(row.registers), 0);
        Block::of(row.address, self.firmware.text_order.arrange(&padded))
    }

    fn bcd_clock(&self) -> [u8; 6] {
        let mut fields = self.clock_date();
        fields.reverse();
        fields.map(|field| ((field / 10) << 4) | (field % 10))
    }
}

/// What the contents leave of a slot is zeros, and so is all of an empty one.
fn slot_block(window: u16, slot: u16, slot_registers: u16, contents: Option<Vec<u8>>) -> Block {
    let mut memory = contents.unwrap_or_default();
    memory.resize(2 * usize::from(slot_registers), 0);
    Block::of(window + slot * slot_registers, memory)
}
