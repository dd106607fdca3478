//! Addressing (2.2) and the function codes (2.3).

use super::exception::Exception;
use super::registers::{CLOCK, SERIAL_BYTES};
use super::settings::{BAUD, REPORT_DAY};
use super::state::Vhm;
use crate::simulator::meter::EMPTY_READ;
use crate::simulator::pdu::{
    self, MultipleWrite, READ_HOLDING_REGISTERS, ReadRequest, SingleWrite, WRITE_REGISTER,
    WRITE_REGISTERS,
};

// The addresses that are no one meter's.
const BROADCAST: u8 = 0;
const BY_SERIAL: u8 = 253;
const ONLY_METER: u8 = 254;
const OTHER_BROADCAST: u8 = 255;

const READ_JOURNAL: u8 = 0x44;
// At address 253, request and reply have the serial number after the function code.
const READ_BY_SERIAL: u8 = 0x41;
const WRITE_REGISTER_BY_SERIAL: u8 = 0x42;
const WRITE_REGISTERS_BY_SERIAL: u8 = 0x43;
const READ_JOURNAL_BY_SERIAL: u8 = 0x45;

/// A read of no registers, for the same meter as `pdu` is.
pub fn harmless_read(address: u8, pdu: &[u8]) -> Vec<u8> {
    if address == BY_SERIAL
        && let Some(serial) = pdu.get(1..=SERIAL_BYTES)
    {
        let [_function, no_registers @ ..] = EMPTY_READ;
        return [&[READ_BY_SERIAL], serial, &no_registers].concat();
    }
    EMPTY_READ.into()
}

impl Vhm {
    /// The reply's PDU, if the meter gives one.
    pub fn receive(&mut self, address: u8, function: u8, data: &[u8]) -> Option<Vec<u8>> {
        let outcome = match address {
            BROADCAST | OTHER_BROADCAST => {
                if may_be_broadcast(function, data) {
                    // Nobody hears the outcome of a broadcast.
                    let _ = self.execute(function, data);
                }
                return None;
            }
            BY_SERIAL => {
                let data = data.strip_prefix(&self.serial_bytes())?;
                self.execute_by_serial(function, data)
            }
            ONLY_METER => self.execute(function, data),
            _ if address == self.settings.address() => self.execute(function, data),
            _ => return None,
        };
        match outcome {
            Ok(data) => Some(pdu::reply(function, &data)),
            // A refusal carries no serial number, even at address 253 (table 21).
            Err(exception) => Some(pdu::refusal(function, exception.code()?)),
        }
    }

    /// `data` is what follows the serial number.
    fn execute_by_serial(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let plain_function = match function {
            READ_BY_SERIAL => READ_HOLDING_REGISTERS,
            WRITE_REGISTER_BY_SERIAL => WRITE_REGISTER,
            WRITE_REGISTERS_BY_SERIAL => WRITE_REGISTERS,
            READ_JOURNAL_BY_SERIAL => READ_JOURNAL,
            _ => return Err(Exception::Command),
        };
        let mut reply = self.serial_bytes().to_vec();
        reply.extend(self.execute(plain_function, data)?);
        Ok(reply)
    }

    /// The reply's bytes after the function code.
    fn execute(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        match function {
            READ_HOLDING_REGISTERS => self.read_registers(data),
            WRITE_REGISTER => self.write_register(data),
            WRITE_REGISTERS => self.write_registers(data),
            READ_JOURNAL => self.read_journal(data),
            _ => Err(Exception::Command),
        }
    }

    fn read_registers(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = ReadRequest::parse(data).ok_or(Exception::Range)?;
        if !request.has_standard_count() {
            return Err(Exception::Range);
        }
        let bytes = self.read(request.start, request.count)?;
        Ok(pdu::with_byte_count(&bytes))
    }

    fn write_register(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = SingleWrite::parse(data).ok_or(Exception::Range)?;
        self.write(request.register, &request.value.to_be_bytes())?;
        Ok(data.to_vec())
    }

    fn write_registers(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = MultipleWrite::parse(data).ok_or(Exception::Range)?;
        if !request.has_standard_count() || !request.is_consistent() {
            return Err(Exception::Range);
        }
        self.write(request.start, request.values)?;
        Ok(request.acknowledgement())
    }
}

/// A broadcast can write only the line's settings with the report day, or the clock.
fn may_be_broadcast(function: u8, data: &[u8]) -> bool {
    match function {
        WRITE_REGISTER => SingleWrite::parse(data)
            .is_some_and(|request| is_open_to_broadcast(request.register, 1)),
        WRITE_REGISTERS => MultipleWrite::parse(data)
            .is_some_and(|request| is_open_to_broadcast(request.start, request.count)),
        _ => false,
    }
}

fn is_open_to_broadcast(start: u16, count: u16) -> bool {
    match start {
        BAUD..=REPORT_DAY => count <= REPORT_DAY + 1 - start,
        CLOCK => count == 2,
        _ => false,
    }
}
