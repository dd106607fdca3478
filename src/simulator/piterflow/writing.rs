//! Writes, and the authorization that a parameter's write needs (4.2).

use super::archives::Event;
use super::parameters::{Access, CLOCK_CORRECTION, NETWORK_ADDRESS, Parameter};
use super::{Exception, Piterflow};
use crate::simulator::history::period::{date_fields, valid_time};

pub struct Authorization {
    password: [u8; 8],
    password_shown: bool,
    /// The caller's time. One change uses it up, since the manual asks for it before every change.
    caller_time: Option<u32>,
}

impl Authorization {
    pub fn new(text: &str) -> Result<Self, String> {
        let mut password = [0; 8];
        let used = password
            .get_mut(..text.len())
            .filter(|used| !used.is_empty());
        used.ok_or("`password` must be 1 to 8 bytes long")?
            .copy_from_slice(text.as_bytes());
        Ok(Self {
            password,
            password_shown: false,
            caller_time: None,
        })
    }

    /// The block reads back without the password.
    pub fn memory(&self) -> Vec<u8> {
        [&[0; 16][..], &self.caller_time.unwrap_or(0).to_le_bytes()].concat()
    }
}

impl Piterflow {
    pub(super) fn access_level(&self) -> u16 {
        u16::from(self.authorization.password_shown) | u16::from(self.unsealed) << 1
    }

    /// A write takes one whole parameter; no two writable ones adjoin.
    pub(super) fn write(&mut self, start: u16, memory: &[u8]) -> Result<(), Exception> {
        match start {
            200 if memory.len() == 2 => self.authorization.password_shown = false,
            201 => self.authorize(memory)?,
            200..=210 => return Err(Exception::Value),
            220 => self.change_password(memory)?,
            590 | 595 if self.has_clock => self.write_clock(start, memory)?,
            11000..=11003 => self.position_journal(start - 11000, memory)?,
            11010..=11013 if self.has_clock => self.position_archive(start - 11010, memory)?,
            _ => self.write_parameter(start, memory)?,
        }
        Ok(())
    }

    fn authorize(&mut self, memory: &[u8]) -> Result<(), Exception> {
        let (password, time) = memory
            .split_last_chunk()
            .filter(|_| memory.len() == 20)
            .ok_or(Exception::Value)?;
        // Zeros bring only the time. A wrong password is acknowledged, and shows in the access level.
        if password != [0; 16] {
            let right = [self.authorization.password, [0; 8]].concat();
            self.authorization.password_shown = self.in_text_order(password) == right;
        }
        self.authorization.caller_time = Some(u32::from_le_bytes(*time));
        Ok(())
    }

    fn change_password(&mut self, memory: &[u8]) -> Result<(), Exception> {
        let password = self
            .in_text_order(memory)
            .try_into()
            .map_err(|_| Exception::Value)?;
        if self.access_level() == 0 {
            return Err(Exception::Failure);
        }
        self.authorization.password = password;
        self.changes += 1;
        Ok(())
    }

    /// Lets one change through, and gives the caller's time for its journal entry.
    fn admit_change(&mut self, access: Access) -> Result<u32, Exception> {
        let allowed =
            self.unsealed || (access == Access::Password && self.authorization.password_shown);
        if !allowed || self.journal_is_full() {
            return Err(Exception::Failure);
        }
        let caller_time = self
            .authorization
            .caller_time
            .take()
            .ok_or(Exception::Failure)?;
        self.changes += 1;
        Ok(caller_time)
    }

    fn write_clock(&mut self, address: u16, memory: &[u8]) -> Result<(), Exception> {
        let mut fields: [u8; 6] = memory.try_into().map_err(|_| Exception::Value)?;
        if address == 590 {
            fields.reverse();
            for field in &mut fields {
                let (tens, units @ 0..=9) = (*field >> 4, *field & 0x0F) else {
                    return Err(Exception::Value);
                };
                *field = 10 * tens + units;
            }
        }
        let [year @ 0..=99, rest @ ..] = fields else {
            return Err(Exception::Value);
        };
        let time = valid_time(2000 + i16::from(year), rest).ok_or(Exception::Value)?;
        let caller_time = self.admit_change(Access::Service)?;
        let old = date_fields(self.history.clock());
        self.history.set_clock(time);
        self.log(Event::clock_change(address, old, fields, caller_time));
        Ok(())
    }

    fn write_parameter(&mut self, start: u16, memory: &[u8]) -> Result<(), Exception> {
        let parameter = self
            .parameter(start)
            .filter(|found| found.address == start && found.access != Access::ReadOnly);
        let parameter = parameter.ok_or(Exception::Address)?;
        let value = parameter
            .kind
            .decode(memory)
            .filter(|value| parameter.allows(*value))
            .ok_or(Exception::Value)?;
        let caller_time = self.admit_change(parameter.access)?;
        self.change_parameter(parameter, value, caller_time);
        Ok(())
    }

    pub(super) fn change_parameter(&mut self, parameter: &Parameter, value: f64, caller_time: u32) {
        self.log(Event::change(
            parameter,
            self.value(parameter),
            value,
            caller_time,
        ));
        self.changed.insert(parameter.address, value);
        if parameter.address == NETWORK_ADDRESS.address {
            self.address = value as u8;
        }
        // The manual gives only the unit, seconds; it is taken as one step, not as a daily trim.
        if parameter.address == CLOCK_CORRECTION.address {
            self.history.change().clock_offset += value as i64;
        }
    }
}
