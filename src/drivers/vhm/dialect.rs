//! Asking by address or by serial number (section 2.3).

use super::registers::CLOCK;
use super::word_order::WordOrder;
use crate::drivers::ask::{ask, ask_data};
use crate::drivers::error::Result;
use crate::drivers::family::Target;
use crate::link::Port;
use crate::wire::request::{READ_HOLDING, WRITE_MANY, WRITE_ONE, pdu};
use crate::wire::{Fit, Request};

pub const READ_JOURNAL: u8 = 0x44;

/// The address of every meter that is asked by its serial number.
const BY_SERIAL: u8 = 253;
const SERIAL_BYTES: usize = 6;

/// A function has a second code, which a serial number follows in request and reply.
struct FunctionCodes {
    by_address: u8,
    by_serial: u8,
}

#[rustfmt::skip]
const FUNCTIONS: [FunctionCodes; 4] = [
    FunctionCodes { by_address: READ_HOLDING, by_serial: 0x41 },
    FunctionCodes { by_address: WRITE_ONE, by_serial: 0x42 },
    FunctionCodes { by_address: WRITE_MANY, by_serial: 0x43 },
    FunctionCodes { by_address: READ_JOURNAL, by_serial: 0x45 },
];

/// The records in a reply, newer first.
pub struct JournalReply {
    pub count: usize,
    pub data: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Dialect {
    address: u8,
    /// Three BCD registers in the order sent; `None` for a meter that is asked by its address.
    serial: Option<[u16; 3]>,
    pub word_order: WordOrder,
}

impl Dialect {
    pub fn new(target: &Target, word_order: WordOrder) -> Self {
        let serial = match target.address {
            Some(_) => None,
            None => target.serial.as_deref().and_then(serial_registers),
        };
        Self {
            address: target.address.unwrap_or(BY_SERIAL),
            serial,
            word_order,
        }
    }

    /// `None` for a meter that is asked by its address.
    pub fn with_serial_reversed(&self) -> Option<Self> {
        let mut serial = self.serial?;
        serial.reverse();
        Some(Self {
            serial: Some(serial),
            ..self.clone()
        })
    }

    pub async fn read(&self, port: &mut dyn Port, start: u16, count: u16) -> Result<Vec<u8>> {
        let size = 2 * usize::from(count);
        let question = self.addressed(&pdu(READ_HOLDING, &[start, count]));
        let header = self.addressed(&[READ_HOLDING, size as u8]);
        let header_size = header.len();
        let request = Request::with_reply(self.address, question, header, size);
        ask_data(port, &request, header_size).await
    }

    /// Writes one little-endian value of 16 or 32 bits.
    pub async fn write(&self, port: &mut dyn Port, start: u16, value: &[u8]) -> Result<()> {
        /// The reply repeats the function, the first register and the count.
        const REPEATED_BYTES: usize = 5;
        let data = self.word_order.to_registers(value);
        let plain = Request::write_many(self.address, start, &data).pdu;
        let question = self.addressed(&plain);
        let reply = self.addressed(&plain[..REPEATED_BYTES]);
        let mut request = Request::with_reply(self.address, question, reply, 0);
        // A repeat would set a clock to a time that has passed.
        if start == CLOCK {
            request = request.once();
        }
        ask(port, &request).await?;
        Ok(())
    }

    /// Up to `count` records from `index` back. The reply has no byte count, so `sizes` gives the
    /// lengths that a number of records may have.
    pub async fn read_journal(
        &self,
        port: &mut dyn Port,
        journal_type: u8,
        index: u16,
        count: u8,
        sizes: impl Fn(usize) -> Vec<usize> + Send + Sync + 'static,
    ) -> Result<JournalReply> {
        let [high, low] = index.to_be_bytes();
        let header = self.addressed(&[READ_JOURNAL, journal_type, high, low]);
        let count_at = header.len();
        let data_at = count_at + 1;
        let question = [&header[..], &[count]].concat();
        let longest = data_at + sizes(count.into()).into_iter().max().unwrap_or(0);

        let lengths = move |reply: &[u8]| match reply.get(count_at) {
            None => Fit::More,
            Some(&found) if found > count => Fit::No,
            Some(&found) => {
                let sizes = sizes(found.into());
                Fit::AnyOf(sizes.iter().map(|size| data_at + size).collect())
            }
        };
        let request = Request::new(self.address, question, longest, move |reply| {
            Fit::after(&header, reply, || lengths(reply))
        });
        let reply = ask(port, &request).await?;
        Ok(JournalReply {
            count: reply.get(count_at).copied().map_or(0, usize::from),
            data: reply.get(data_at..).unwrap_or_default().to_vec(),
        })
    }

    /// The PDU in this meter's form: as it is, or with the serial number.
    fn addressed(&self, plain: &[u8]) -> Vec<u8> {
        if let Some(serial) = &self.serial
            && let [function, rest @ ..] = plain
            && let Some(codes) = FUNCTIONS.iter().find(|codes| codes.by_address == *function)
        {
            return [&pdu(codes.by_serial, serial), rest].concat();
        }
        plain.to_vec()
    }
}

/// A PDU as it would be by address.
pub fn without_serial(pdu: &[u8]) -> Vec<u8> {
    if let [function, after_function @ ..] = pdu
        && let Some(codes) = FUNCTIONS.iter().find(|codes| codes.by_serial == *function)
        && let Some(rest) = after_function.get(SERIAL_BYTES..)
    {
        return [&[codes.by_address], rest].concat();
    }
    pdu.to_vec()
}

/// Low register first.
fn serial_registers(digits: &str) -> Option<[u16; 3]> {
    // The configuration admits only digits for a meter that is asked by them.
    let bcd = u64::from_str_radix(digits, 16).ok()?;
    Some([bcd as u16, (bcd >> 16) as u16, (bcd >> 32) as u16])
}
