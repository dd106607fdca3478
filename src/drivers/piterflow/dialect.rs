//! Reads and writes by the numbered function 0x48 (section 2.4), or by 0x03 and 0x10 where an
//! adapter lacks it. All data here is little-endian memory.

use crate::drivers::ask::{ask, read_registers};
use crate::drivers::decode::raw::{ByteOrder, swapped, unsigned};
use crate::drivers::error::{MeterError, Result, exception};
use crate::link::Port;
use crate::wire::request::{EXCEPTION, READ_HOLDING, pdu};
use crate::wire::{Fit, Request};

pub const WRITE_AND_READ: u8 = 0x48;
pub const WRITE_AND_READ_REFUSED: u8 = WRITE_AND_READ | EXCEPTION;
/// The function, the size of the data, and the request's number.
pub const REPLY_HEADER: usize = 5;
/// The meter's own refusal: the function, a code each for the read and the write, and the number.
const METER_REFUSAL_BYTES: usize = 5;
/// An adapter that lacks the function gives a standard exception.
const ADAPTER_REFUSAL_BYTES: usize = 2;
/// In a refusal, the code of the part that did not fail.
pub const NO_ERROR: u8 = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Functions {
    /// 0x48, whose reply cannot be taken for that to another request.
    Numbered,
    /// 0x03 and 0x10.
    Standard,
}

/// The registers that say what an archive's window shows.
pub struct Placement {
    pub register: u16,
    pub data: Vec<u8>,
    /// False where the window was placed just so for the read before.
    pub is_new: bool,
}

pub struct Dialect {
    address: u8,
    pub functions: Functions,
    /// Of the last numbered request.
    number: u16,
}

impl Dialect {
    pub fn new(address: u8) -> Self {
        Self {
            address,
            functions: Functions::Standard,
            number: fastrand::u16(..),
        }
    }

    /// Its numbers are far from this one's, because the requests of the two alternate.
    pub fn for_reader(&self) -> Self {
        let distance = fastrand::u16(0x4000..0xC000);
        Self {
            number: self.number.wrapping_add(distance),
            ..*self
        }
    }

    /// How many registers one reply holds.
    pub fn capacity(&self) -> u16 {
        match self.functions {
            Functions::Numbered => 204,
            Functions::Standard => 125,
        }
    }

    /// Some adapters refuse the function, and some just stay silent. One that has served it is not
    /// tried again.
    pub async fn try_numbered(&mut self, port: &mut dyn Port) {
        if self.functions == Functions::Numbered {
            return;
        }
        let request = self.numbered_request(0, 1, None).once();
        // Whatever else is wrong with the line, the next request meets it too.
        if ask(port, &request).await.is_ok() {
            self.functions = Functions::Numbered;
        }
    }

    pub async fn read(&mut self, port: &mut dyn Port, start: u16, count: u16) -> Result<Vec<u8>> {
        if self.functions == Functions::Standard {
            return self.read_standard(port, start, count).await;
        }
        let request = self.numbered_request(start, count, None);
        match ask_numbered(port, &request).await {
            // Another adapter has been fitted.
            Err(MeterError::Refused {
                code: exception::NO_SUCH_FUNCTION,
                ..
            }) => {
                self.functions = Functions::Standard;
                self.read_standard(port, start, count).await
            }
            other => other,
        }
    }

    pub async fn read_u16(&mut self, port: &mut dyn Port, register: u16) -> Result<u16> {
        let data = self.read(port, register, 1).await?;
        Ok(unsigned(&data, ByteOrder::Little) as u16)
    }

    pub async fn read_standard(
        &self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        let data = read_registers(port, self.address, READ_HOLDING, start, count).await?;
        Ok(swapped(data))
    }

    /// Places an archive's window and reads from it. That is no change of a parameter, and needs no
    /// authorization.
    pub async fn read_window(
        &mut self,
        port: &mut dyn Port,
        placement: &Placement,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        if self.functions == Functions::Numbered {
            let request = self.numbered_request(start, count, Some(placement));
            return ask_numbered(port, &request).await;
        }
        if placement.is_new {
            let request = self.write_request(placement.register, &placement.data);
            ask(port, &request).await?;
        }
        self.read_standard(port, start, count).await
    }

    /// Never repeated: each write uses up a record of the journal.
    pub async fn write(&self, port: &mut dyn Port, start: u16, data: &[u8]) -> Result<()> {
        let request = self.write_request(start, data).once();
        ask(port, &request).await?;
        Ok(())
    }

    /// As [`Self::write`], for data that no transcript may show.
    pub async fn write_secret(&self, port: &mut dyn Port, start: u16, data: &[u8]) -> Result<()> {
        let request = self.write_request(start, data).once().secret(true);
        ask(port, &request).await?;
        Ok(())
    }

    fn write_request(&self, start: u16, data: &[u8]) -> Request {
        Request::write_many(self.address, start, &swapped(data.to_vec()))
    }

    /// Writes the placement, if there is one, and then reads `count` registers.
    fn numbered_request(
        &mut self,
        start: u16,
        count: u16,
        placement: Option<&Placement>,
    ) -> Request {
        self.number = self.number.wrapping_add(1);
        let number = self.number;

        let write_start = placement.map_or(0, |placement| placement.register);
        let written = placement.map_or(Vec::new(), |placement| swapped(placement.data.clone()));
        let write_size = written.len() as u16;
        let words = [
            start,
            count,
            write_start,
            write_size / 2,
            write_size,
            number,
        ];
        let mut question = pdu(WRITE_AND_READ, &words);
        question.extend(written);

        let read_size = 2 * count;
        let header = pdu(WRITE_AND_READ, &[read_size, number]);
        let length = REPLY_HEADER + usize::from(read_size);
        let shape = move |reply: &[u8]| match reply {
            [WRITE_AND_READ_REFUSED, code, rest @ ..] => refusal_fit(*code, rest, number),
            _ => Fit::after(&header, reply, || Fit::Length(length)),
        };
        Request::new(self.address, question, length, shape).numbered()
    }
}

/// Whose refusal it may be, by its first code and the bytes that have come after that.
fn refusal_fit(first_code: u8, rest: &[u8], number: u16) -> Fit {
    let after_codes = rest.get(1..).unwrap_or_default();
    let number_so_far = &after_codes[..after_codes.len().min(2)];
    let mut lengths = Vec::new();
    if number.to_be_bytes().starts_with(number_so_far) {
        lengths.push(METER_REFUSAL_BYTES);
    }
    if first_code != NO_ERROR {
        lengths.push(ADAPTER_REFUSAL_BYTES);
    }
    Fit::AnyOf(lengths)
}

async fn ask_numbered(port: &mut dyn Port, request: &Request) -> Result<Vec<u8>> {
    let reply = port.ask(request).await?;
    let code = match reply[..] {
        [WRITE_AND_READ, ..] => {
            let data = reply.get(REPLY_HEADER..).unwrap_or_default();
            return Ok(swapped(data.to_vec()));
        }
        [_, NO_ERROR, write_code, ..] => write_code,
        [_, code, ..] => code,
        _ => return Err(MeterError::Nonsense("an empty reply".into())),
    };
    let function = WRITE_AND_READ;
    Err(MeterError::Refused { function, code })
}
