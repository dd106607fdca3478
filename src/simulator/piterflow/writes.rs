//! What a write to each register does.

use super::event::Event;
use super::exception::Exception;
use super::parameters::{self, Access};
use super::registers::{self, Field};
use super::state::Piterflow;
use super::windows::date_time;

const LAST_YEAR: u8 = 99;

impl Piterflow {
    /// A write takes one whole parameter; no two writable ones adjoin. Only a window's descriptor
    /// can be written in part.
    pub fn write(&mut self, start: u16, memory: &[u8]) -> Result<(), Exception> {
        let Some(row) = registers::find(&self.firmware, start) else {
            return self.write_parameter(start, memory);
        };
        let offset = start - row.address;
        match row.field {
            Field::AccessLevel => self.authorization.write_level(memory),
            Field::AuthorizationData if offset == 0 => {
                let text_order = self.firmware.text_order;
                self.authorization.write_data(memory, text_order)
            }
            Field::AuthorizationData => Err(Exception::Value),
            Field::Password if offset == 0 => self.write_password(memory),
            Field::BcdClock if offset == 0 => self.write_clock(start, bcd_date(memory)?),
            Field::Clock if offset == 0 => self.write_clock(start, plain_date(memory)?),
            Field::JournalWindowDescriptor => self.position_journal(offset, memory),
            Field::ArchiveWindowDescriptor => self.position_archive(offset, memory),
            _ => Err(Exception::Address),
        }
    }

    fn write_password(&mut self, memory: &[u8]) -> Result<(), Exception> {
        let text = self.firmware.text_order.arrange(memory);
        self.authorization.change_password(&text)?;
        self.changes += 1;
        Ok(())
    }

    fn write_clock(&mut self, address: u16, date: [u8; 6]) -> Result<(), Exception> {
        let [year, ..] = date;
        if year > LAST_YEAR {
            return Err(Exception::Value);
        }
        let time = date_time(date)?;
        let caller_time = self.admit_change(Access::Service)?;
        let old = self.clock_date();
        self.defects.dead_clock = false;
        self.history.set_clock(time);
        self.log(Event::clock_change(address, old, date, caller_time));
        Ok(())
    }

    fn write_parameter(&mut self, start: u16, memory: &[u8]) -> Result<(), Exception> {
        let parameter = parameters::find(&self.firmware, start).ok_or(Exception::Address)?;
        if parameter.address != start || !parameter.is_writable() {
            return Err(Exception::Address);
        }
        let value = parameter
            .value_type
            .decode(memory)
            .ok_or(Exception::Value)?;
        if !parameter.allows(value) {
            return Err(Exception::Value);
        }
        let caller_time = self.admit_change(parameter.access)?;
        self.change_parameter(parameter, value, caller_time);
        Ok(())
    }

    /// Lets one change through, if it can be journalled, and gives the caller's time for its entry.
    fn admit_change(&mut self, access: Access) -> Result<u32, Exception> {
        if self.journal_is_full() {
            return Err(Exception::Failure);
        }
        let caller_time = self.authorization.admit(access)?;
        self.changes += 1;
        Ok(caller_time)
    }
}

fn plain_date(memory: &[u8]) -> Result<[u8; 6], Exception> {
    memory.try_into().map_err(|_| Exception::Value)
}

/// Turns the BCD clock's fields into a plain date, with the year first.
fn bcd_date(memory: &[u8]) -> Result<[u8; 6], Exception> {
    let mut fields = plain_date(memory)?;
    fields.reverse();
    for field in &mut fields {
        let tens = *field >> 4;
        let units = *field & 0x0F;
        if units > 9 {
            return Err(Exception::Value);
        }
        *field = 10 * tens + units;
    }
    Ok(fields)
}
