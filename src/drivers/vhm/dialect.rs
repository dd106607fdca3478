//! Asking by address or by serial number (section 2.3), and the order of words (section 1).

use crate::drivers::Target;
use crate::drivers::decode::raw::{ByteOrder, number_at, swapped};
use crate::drivers::error::{Result, ask, ask_data};
use crate::link::Port;
use crate::wire::request::{READ_HOLDING, WRITE_MANY, WRITE_ONE, pdu};
use crate::wire::{Fit, Request};

const BY_SERIAL: u8 = 253;
pub const READ_JOURNAL: u8 = 0x44;
/// Each function, and its twin that carries a serial number.
const TWINS: [(u8, u8); 4] = [
    (READ_HOLDING, 0x41),
    (WRITE_ONE, 0x42),
    (WRITE_MANY, 0x43),
    (READ_JOURNAL, 0x45),
];
const SERIAL_BYTES: usize = 6;

#[derive(Clone, Debug)]
pub struct Dialect {
    address: u8,
    /// Three BCD registers in the order sent.
    serial: Option<[u16; 3]>,
    pub high_first: bool,
}

impl Dialect {
    pub fn new(target: &Target) -> Self {
        let bcd = target
            .serial
            .as_deref()
            .and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let serial = bcd
            .filter(|_| target.address.is_none())
            .map(|bcd| [0, 16, 32].map(|shift| (bcd >> shift) as u16));
        let high_first = target.options.get("word_order") == Some("high_first");
        Self {
            address: target.address.unwrap_or(BY_SERIAL),
            serial,
            high_first,
        }
    }

    pub fn with_serial_reversed(&self) -> Option<Self> {
        self.serial.map(|[a, b, c]| Self {
            serial: Some([c, b, a]),
            ..self.clone()
        })
    }

    /// The PDU in this meter's form: as it is, or as its twin.
    fn addressed(&self, plain: &[u8]) -> Vec<u8> {
        let twin = TWINS
            .iter()
            .find(|(function, _)| plain.first() == Some(function));
        match (self.serial, twin) {
            (Some(serial), Some((_, twin))) => [&pdu(*twin, &serial), &plain[1..]].concat(),
            _ => plain.to_vec(),
        }
    }

    pub async fn read(&self, port: &mut dyn Port, start: u16, count: u16) -> Result<Vec<u8>> {
        let header = self.addressed(&[READ_HOLDING, 2 * count as u8]);
        let question = self.addressed(&pdu(READ_HOLDING, &[start, count]));
        ask_data(
            port,
            &Request::with_reply(
                self.address,
                question,
                header.clone(),
                2 * usize::from(count),
            ),
            header.len(),
        )
        .await
    }

    /// Writes one little-endian value of 16 or 32 bits.
    pub async fn write(&self, port: &mut dyn Port, start: u16, value: &[u8]) -> Result<()> {
        let data = if self.high_first {
            value.iter().rev().copied().collect()
        } else {
            swapped(value.to_vec())
        };
        let plain = Request::write_many(self.address, start, &data).pdu;
        let request = Request::with_reply(
            self.address,
            self.addressed(&plain),
            self.addressed(&plain[..5]),
            0,
        );
        // A repeat would set a clock to a time that has passed.
        ask(
            port,
            &if start == super::CLOCK {
                request.once()
            } else {
                request
            },
        )
        .await
        .map(drop)
    }

    /// The count and the bytes of up to `count` records from `index` back; `sizes` gives the lengths that a number
    /// of records may have.
    pub async fn read_journal(
        &self,
        port: &mut dyn Port,
        kind: u8,
        index: u16,
        count: u8,
        sizes: fn(usize) -> Vec<usize>,
    ) -> Result<(usize, Vec<u8>)> {
        let header = self.addressed(&[&[READ_JOURNAL, kind][..], &index.to_be_bytes()].concat());
        let (question, skip) = ([&header[..], &[count]].concat(), header.len());
        let longest = question.len() + sizes(count.into()).into_iter().max().unwrap_or(0);
        let request = Request::new(self.address, question, longest, move |reply| {
            Fit::after(&header, reply, || match reply.get(skip) {
                None => Fit::More,
                Some(found) if *found > count => Fit::No,
                Some(found) => Fit::AnyOf(
                    sizes(usize::from(*found))
                        .iter()
                        .map(|size| skip + 1 + size)
                        .collect(),
                ),
            })
        });
        let data = ask_data(port, &request, skip).await?;
        Ok(data
            .split_first()
            .map_or((0, Vec::new()), |(count, records)| {
                (usize::from(*count), records.to_vec())
            }))
    }

    /// The 32-bit value at byte `at`.
    pub fn long(&self, data: &[u8], at: usize) -> u32 {
        let value = number_at(data, at, 4, ByteOrder::Big) as u32;
        if self.high_first {
            value
        } else {
            value.rotate_left(16)
        }
    }

    pub fn little_endian_longs(&self, data: &[u8]) -> Vec<u8> {
        (0..data.len() / 4)
            .flat_map(|index| self.long(data, 4 * index).to_le_bytes())
            .collect()
    }
}

/// A PDU as it would be by address.
pub fn without_serial(pdu: &[u8]) -> Vec<u8> {
    match (
        TWINS.iter().find(|(_, twin)| pdu.first() == Some(twin)),
        pdu.get(1 + SERIAL_BYTES..),
    ) {
        (Some((plain, _)), Some(rest)) => [&[*plain], rest].concat(),
        _ => pdu.to_vec(),
    }
}
