//! The function codes (sections 1, 2 and 4).

use super::archives::{Archive, Target};
use super::exception::Exception;
use super::state::Karat;
use crate::simulator::history::period::Period;
use crate::simulator::pdu::{
    MultipleWrite, READ_HOLDING_REGISTERS, REPORT_SERVER_ID, ReadRequest, WRITE_REGISTERS,
    with_byte_count,
};

/// The vendor's function that finds and reads a record in one exchange (section 4).
const READ_SINGLE_RECORD: u8 = 0x42;
/// Modbus's run indicator.
const RUNNING: u8 = 0xFF;
/// The manual does not say what the padding byte holds, so it holds junk.
const PADDING: u8 = 0xA5;

impl Karat {
    /// The reply's bytes after the function code.
    pub fn execute(&mut self, function: u8, data: &[u8]) -> Result<Vec<u8>, Exception> {
        match function {
            READ_HOLDING_REGISTERS => self.read_registers(data),
            WRITE_REGISTERS => self.write_registers(data),
            REPORT_SERVER_ID => self.report_id(data),
            READ_SINGLE_RECORD => self.read_single_record(data),
            _ => Err(Exception::Function),
        }
    }

    fn read_registers(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = ReadRequest::parse(data).ok_or(Exception::Count)?;
        let mut bytes = self.read(request.start, request.count)?;
        pad_to_registers(&mut bytes);
        Ok(with_byte_count(&bytes))
    }

    fn write_registers(&mut self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request = MultipleWrite::parse(data).ok_or(Exception::Count)?;
        if request.values.len() < request.byte_count {
            return Err(Exception::TooFewBytes);
        }
        if !request.is_consistent() {
            return Err(Exception::Count);
        }
        self.write(request.start, request.values)?;
        Ok(request.acknowledgement())
    }

    /// The manual names this function and not its reply, so it is the model and "running".
    fn report_id(&self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        if !data.is_empty() {
            return Err(Exception::Count);
        }
        let [low, high] = self.firmware.model.number().to_le_bytes();
        Ok(with_byte_count(&[low, high, RUNNING]))
    }

    /// The reply repeats the request before the record.
    fn read_single_record(&self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let request: [u8; 6] = data.try_into().map_err(|_| Exception::Count)?;
        let [archive_number, by_date, key @ ..] = request;
        let archive = match Archive::numbered(archive_number) {
            // This function does not reach the integral daily archive.
            None | Some(Archive::Integral(Period::Day)) => return Err(Exception::Register),
            Some(archive) => archive,
        };
        if self.defects.refuses(archive) {
            return Err(Exception::Register);
        }
        let target = if by_date == 0 {
            Target::Index([key[0], key[1]])
        } else {
            Target::Date(key)
        };
        let number = self.find(archive, target);
        let mut record = self.record_bytes(archive, number);
        if self.firmware.pads_single_record {
            pad_to_registers(&mut record);
        }
        Ok([data, &record].concat())
    }
}

fn pad_to_registers(bytes: &mut Vec<u8>) {
    bytes.resize(bytes.len().next_multiple_of(2), PADDING);
}
