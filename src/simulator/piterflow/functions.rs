//! The function codes of section 2.

use super::exception::Exception;
use super::firmware::swapped;
use super::state::Piterflow;
use crate::simulator::pdu::{
    self, EXCEPTION_BIT, MultipleWrite, READ_HOLDING_REGISTERS, READ_INPUT_REGISTERS, ReadRequest,
    SingleWrite, WRITE_REGISTER, WRITE_REGISTERS, word_at,
};

/// The vendor's function that writes and then reads, in one numbered request (2.4).
const EXTENDED: u8 = 0x48;
/// The registers that its buffer of 408 bytes holds.
const MOST_EXTENDED: u16 = 204;
const NO_EXCEPTION: u8 = 0;

/// The data of function 0x48.
struct ExtendedRequest<'a> {
    read_start: u16,
    read_count: u16,
    write_start: u16,
    write_count: u16,
    byte_count: u16,
    number: u16,
    values: &'a [u8],
}

impl<'a> ExtendedRequest<'a> {
    fn parse(data: &'a [u8]) -> Option<Self> {
        Some(Self {
            read_start: word_at(data, 0)?,
            read_count: word_at(data, 2)?,
            write_start: word_at(data, 4)?,
            write_count: word_at(data, 6)?,
            byte_count: word_at(data, 8)?,
            number: word_at(data, 10)?,
            values: data.get(12..)?,
        })
    }

    fn reply(&self, registers: &[u8]) -> Vec<u8> {
        let mut reply = vec![EXTENDED];
        reply.extend((registers.len() as u16).to_be_bytes());
        reply.extend(self.number.to_be_bytes());
        reply.extend(registers);
        reply
    }

    fn refusal(&self, read_code: u8, write_code: u8) -> Vec<u8> {
        let mut refusal = vec![EXTENDED | EXCEPTION_BIT, read_code, write_code];
        refusal.extend(self.number.to_be_bytes());
        refusal
    }
}

/// The PDU that refuses a request as a whole. For function 0x48 it is the read that fails.
pub fn refusal(function: u8, data: &[u8], code: u8) -> Vec<u8> {
    if function == EXTENDED
        && let Some(request) = ExtendedRequest::parse(data)
    {
        return request.refusal(code, NO_EXCEPTION);
    }
    pdu::refusal(function, code)
}

impl Piterflow {
    /// The reply's PDU.
    pub fn execute(&mut self, function: u8, data: &[u8]) -> Vec<u8> {
        let outcome = match function {
            READ_HOLDING_REGISTERS | READ_INPUT_REGISTERS => self.read_registers(function, data),
            WRITE_REGISTER => self.write_register(data),
            WRITE_REGISTERS => self.write_registers(data),
            EXTENDED if self.firmware.has_function_48 => self.write_then_read(data),
            _ => Err(Exception::Function),
        };
        outcome.unwrap_or_else(|exception| pdu::refusal(function, exception.code()))
    }

    fn read_registers(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = ReadRequest::parse(data).ok_or(Exception::Value)?;
        if !request.has_standard_count() {
            return Err(Exception::Value);
        }
        // Function 0x04 is for what cannot be written (2.1).
        if function == READ_INPUT_REGISTERS && self.touches_writable(request.start, request.count) {
            return Err(Exception::Address);
        }
        let memory = self.read(request.start, request.count)?;
        let data = pdu::with_byte_count(&swapped(&memory));
        Ok(pdu::reply(function, &data))
    }

    fn write_register(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = SingleWrite::parse(data).ok_or(Exception::Value)?;
        self.write(request.register, &request.value.to_le_bytes())?;
        Ok(pdu::reply(WRITE_REGISTER, data))
    }

    fn write_registers(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = MultipleWrite::parse(data).ok_or(Exception::Value)?;
        if !request.has_standard_count() || !request.is_consistent() {
            return Err(Exception::Value);
        }
        self.write(request.start, &swapped(request.values))?;
        Ok(pdu::reply(WRITE_REGISTERS, &request.acknowledgement()))
    }

    /// Only a request that is too short to have a number gets a standard refusal.
    fn write_then_read(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = ExtendedRequest::parse(data).ok_or(Exception::Value)?;
        // After a failed write nothing is read (2.4).
        if let Err(exception) = self.extended_write(&request) {
            return Ok(request.refusal(NO_EXCEPTION, exception.code()));
        }
        match self.extended_read(&request) {
            Ok(memory) => Ok(request.reply(&swapped(&memory))),
            Err(exception) => Ok(request.refusal(exception.code(), NO_EXCEPTION)),
        }
    }

    fn extended_write(&mut self, request: &ExtendedRequest) -> Result<(), Exception> {
        let length = request.values.len();
        let is_consistent = length == usize::from(request.byte_count)
            && length == 2 * usize::from(request.write_count);
        if !is_consistent {
            return Err(Exception::Value);
        }
        match request.write_count {
            0 => Ok(()),
            1..=MOST_EXTENDED => self.write(request.write_start, &swapped(request.values)),
            _ => Err(Exception::Value),
        }
    }

    fn extended_read(&mut self, request: &ExtendedRequest) -> Result<Vec<u8>, Exception> {
        match request.read_count {
            0 => Ok(Vec::new()),
            1..=MOST_EXTENDED => self.read(request.read_start, request.read_count),
            _ => Err(Exception::Value),
        }
    }
}
