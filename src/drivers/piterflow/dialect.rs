//! Reads and writes by the numbered function 0x48 (section 2.4), or by 0x03 and 0x10 where an adapter lacks it.
//! All data here is little-endian memory.

use crate::drivers::decode::raw::swapped;
use crate::drivers::error::{MeterError, Result, ask, ask_data, read_registers};
use crate::link::Port;
use crate::wire::request::{EXCEPTION, READ_HOLDING, pdu};
use crate::wire::{Fit, Request};

pub const WRITE_AND_READ: u8 = 0x48;
pub const REPLY_HEADER: usize = 5;

pub struct Dialect {
    address: u8,
    pub numbered: bool,
    number: u16,
}

impl Dialect {
    pub fn new(address: u8) -> Self {
        Self {
            address,
            numbered: false,
            number: fastrand::u16(..),
        }
    }

    /// Its numbers are far from this one's, because the requests of the two alternate.
    pub fn for_reader(&self) -> Self {
        Self {
            number: self.number.wrapping_add(fastrand::u16(0x4000..0xC000)),
            ..*self
        }
    }

    /// How many registers one reply holds.
    pub fn capacity(&self) -> u16 {
        if self.numbered { 204 } else { 125 }
    }

    fn request(&mut self, read: (u16, u16), write: (u16, &[u8])) -> Request {
        self.number = self.number.wrapping_add(1);
        let (number, size, written) = (self.number, 2 * read.1, write.1.len() as u16);
        let question = [
            pdu(
                WRITE_AND_READ,
                &[read.0, read.1, write.0, written / 2, written, number],
            ),
            swapped(write.1.to_vec()),
        ]
        .concat();
        let (header, length) = (
            pdu(WRITE_AND_READ, &[size, number]),
            REPLY_HEADER + usize::from(size),
        );
        let shape = move |reply: &[u8]| match reply {
            // The meter's own error has two codes and the number. An adapter that lacks the function gives one code.
            [function, code, rest @ ..] if *function == WRITE_AND_READ | EXCEPTION => {
                let ours = number
                    .to_be_bytes()
                    .starts_with(rest.get(1..rest.len().min(3)).unwrap_or_default());
                Fit::AnyOf(
                    [(ours, REPLY_HEADER), (*code != 0, 2)]
                        .iter()
                        .filter(|fits| fits.0)
                        .map(|fits| fits.1)
                        .collect(),
                )
            }
            _ => Fit::after(&header, reply, || Fit::Length(length)),
        };
        Request::new(self.address, question, length, shape).numbered()
    }

    async fn ask_numbered(port: &mut dyn Port, request: Request) -> Result<Vec<u8>> {
        let reply = port.ask(&request).await?;
        match reply[..] {
            [WRITE_AND_READ, ..] => Ok(swapped(reply[REPLY_HEADER.min(reply.len())..].to_vec())),
            [_, 0, code, ..] | [_, code, ..] => Err(MeterError::Refused {
                function: WRITE_AND_READ,
                code,
            }),
            _ => Err(MeterError::Nonsense("an empty reply".into())),
        }
    }

    /// Some adapters refuse the function, and some just stay silent. One that has served it is not tried again.
    pub async fn try_numbered(&mut self, port: &mut dyn Port) {
        if !self.numbered {
            let request = self.request((0, 1), (0, &[])).once();
            self.numbered = ask_data(port, &request, REPLY_HEADER).await.is_ok();
        }
    }

    pub async fn read_plainly(
        &self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        read_registers(port, self.address, READ_HOLDING, start, count)
            .await
            .map(swapped)
    }

    pub async fn read(&mut self, port: &mut dyn Port, start: u16, count: u16) -> Result<Vec<u8>> {
        if !self.numbered {
            return self.read_plainly(port, start, count).await;
        }
        match Self::ask_numbered(port, self.request((start, count), (0, &[]))).await {
            // Another adapter has been fitted.
            Err(MeterError::Refused { code: 0x01, .. }) => {
                self.numbered = false;
                self.read_plainly(port, start, count).await
            }
            other => other,
        }
    }

    /// Places an archive window and reads from it. That is no parameter write, and needs no authorization.
    pub async fn read_window(
        &mut self,
        port: &mut dyn Port,
        place: (u16, &[u8]),
        moved: bool,
        read: (u16, u16),
    ) -> Result<Vec<u8>> {
        if self.numbered {
            return Self::ask_numbered(port, self.request(read, place)).await;
        }
        if moved {
            ask(
                port,
                &Request::write_many(self.address, place.0, &swapped(place.1.to_vec())),
            )
            .await?;
        }
        self.read_plainly(port, read.0, read.1).await
    }

    /// Never repeated: each write uses up a record of the journal.
    pub async fn write(
        &self,
        port: &mut dyn Port,
        start: u16,
        data: &[u8],
        secret: bool,
    ) -> Result<()> {
        ask(
            port,
            &Request::write_many(self.address, start, &swapped(data.to_vec()))
                .once()
                .secret(secret),
        )
        .await
        .map(drop)
    }
}
