//! The requests (3 and 4).

use jiff::civil::DateTime;

use super::dates;
use crate::drivers::ask::{COUNTED_HEADER, ask, ask_data};
use crate::drivers::error::{MeterError, Result};
use crate::drivers::family::{OptionKey, Target};
use crate::link::Port;
use crate::model::names::coded;
use crate::wire::request::{EXCEPTION, EXCEPTION_SIZE, READ_HOLDING, WRITE_MANY, pdu};
use crate::wire::{Fit, Request};

pub const ACTIVE_DATABASE: u16 = 0x3FE9;
pub const OUTPUTS: u16 = 0x3FEE;
pub const DATE_RANGE: u16 = 0x3FF6;
pub const NAMEPLATE: u16 = 0x3FF9;
/// Written, it chooses a record; read, it gives the clock.
pub const DATE: u16 = 0x3FFB;
pub const ACTIVE_LIST: u16 = 0x3FFC;
pub const VALUE_TYPE: u16 = 0x3FFD;
pub const DATA: u16 = 0x3FFE;
/// The start of a session is written here too.
pub const READ_LIST: u16 = 0x3FFF;

/// What follows the register count in the request that starts a session. Its first byte stands
/// where a byte count belongs, and is none (4.7).
pub const SESSION_START: [u8; 5] = [0xCC, 0x80, 0, 0, 0];
pub const WAKE_UP_BYTE: u8 = 0xFF;
/// A service byte follows the exception's code (3.1).
pub const LONG_EXCEPTION_SIZE: usize = 3;

/// The exception to a date that the archive lacks, and to the range of an empty archive.
pub const NO_SUCH_DATE: u8 = 3;
/// The exception to reading values that were measured under another scheme than the last ones.
pub const SCHEME_CHANGED: u8 = 5;

pub const WAKE_UP: OptionKey = OptionKey::choice("wake_up", &["true", "false"]);
pub const EXTENDED_ADDRESS: OptionKey = OptionKey::byte("extended_address");

coded! {
    /// What "read data" gives (4.3).
    pub enum ValueType {
        Hourly = (0, "hourly archive"),
        Daily = (1, "daily archive"),
        Monthly = (2, "monthly archive"),
        MonthlyTotals = (3, "totals archive"),
        Current = (4, "current values"),
        CurrentTotals = (5, "current totals"),
        Properties = (6, "properties"),
    }
}

/// How one meter is addressed.
#[derive(Clone, Debug)]
pub struct Dialect {
    address: u8,
    wakes_up: bool,
    pub extended_address: Option<u8>,
}

impl Dialect {
    pub fn at(address: u8) -> Self {
        Self::of(&Target::at(address))
    }

    pub fn of(target: &Target) -> Self {
        let extended_address = target.options.byte(&EXTENDED_ADDRESS);
        // Only the built-in RS-485 adapter has extended addresses, and it does not sleep (2).
        let wakes_up = match target.options.get(WAKE_UP.name) {
            Some(choice) => choice == "true",
            None => extended_address.is_none(),
        };
        Self {
            address: target.address.unwrap_or(0),
            wakes_up,
            extended_address,
        }
    }

    /// A read that any VKT-7 answers, if only with an exception.
    pub fn knock(&self) -> Request {
        self.read_request(NAMEPLATE, 0)
    }

    /// What the meter has at `register`, however long. It ignores `count` in most reads (2.1).
    pub async fn read(&self, port: &mut dyn Port, register: u16, count: u16) -> Result<Vec<u8>> {
        ask_data(port, &self.read_request(register, count), COUNTED_HEADER).await
    }

    /// The link does not repeat this request. The meter tells of a change of scheme only once, so
    /// after a lost reply the caller cannot know that its list still holds.
    pub async fn read_data(&self, port: &mut dyn Port, size: usize) -> Result<Vec<u8>> {
        let count = byte_count(size)?;
        let length = COUNTED_HEADER + size;
        let request = self.request(pdu(READ_HOLDING, &[DATA, 0]), length, move |reply| {
            Fit::after(&[READ_HOLDING, count], reply, || Fit::Length(length))
        });
        ask_data(port, &request.once(), COUNTED_HEADER).await
    }

    pub async fn start_session(&self, port: &mut dyn Port) -> Result<()> {
        self.write_with_count(port, READ_LIST, &SESSION_START).await
    }

    pub async fn choose_type(&self, port: &mut dyn Port, value_type: ValueType) -> Result<()> {
        self.write(port, VALUE_TYPE, &[value_type.code(), 0]).await
    }

    /// False if the archive has no record of this date.
    pub async fn choose_date(&self, port: &mut dyn Port, date: DateTime) -> Result<bool> {
        match self.write(port, DATE, &dates::bytes_of(date)).await {
            Ok(()) => Ok(true),
            Err(MeterError::Refused {
                code: NO_SUCH_DATE, ..
            }) => {
                // A refusal names no date. If the request was repeated, a second refusal may be on
                // its way, and a read lets it pass before it can be taken for the next date's.
                self.read(port, NAMEPLATE, 0).await?;
                Ok(false)
            }
            Err(error) => Err(error),
        }
    }

    pub async fn write(&self, port: &mut dyn Port, register: u16, data: &[u8]) -> Result<()> {
        let counted = [&[byte_count(data.len())?], data].concat();
        self.write_with_count(port, register, &counted).await
    }

    async fn write_with_count(
        &self,
        port: &mut dyn Port,
        register: u16,
        counted: &[u8],
    ) -> Result<()> {
        let header = pdu(WRITE_MANY, &[register, 0]);
        let length = header.len();
        let request = self.request([&header, counted].concat(), length, move |reply| {
            Fit::after(&header, reply, || Fit::Length(length))
        });
        ask(port, &request).await?;
        Ok(())
    }

    fn read_request(&self, register: u16, count: u16) -> Request {
        let longest = COUNTED_HEADER + usize::from(u8::MAX);
        self.request(pdu(READ_HOLDING, &[register, count]), longest, |reply| {
            Fit::after(&[READ_HOLDING], reply, || match reply.get(1) {
                Some(size) => Fit::Length(COUNTED_HEADER + usize::from(*size)),
                None => Fit::More,
            })
        })
    }

    fn request(
        &self,
        pdu: Vec<u8>,
        longest: usize,
        shape: impl Fn(&[u8]) -> Fit + Send + Sync + 'static,
    ) -> Request {
        let refusal = pdu[0] | EXCEPTION;
        let request = Request::new(self.address, pdu, longest, move |reply| {
            if reply.first() == Some(&refusal) {
                // The short one comes from a converter, or from a device of another kind.
                return Fit::AnyOf(vec![LONG_EXCEPTION_SIZE, EXCEPTION_SIZE]);
            }
            shape(reply)
        });
        request.after_preamble(self.preamble())
    }

    fn preamble(&self) -> Vec<u8> {
        let mut preamble = Vec::new();
        if self.wakes_up {
            preamble.extend([WAKE_UP_BYTE; 2]);
        }
        preamble.extend(self.extended_address);
        preamble
    }
}

fn byte_count(size: usize) -> Result<u8> {
    u8::try_from(size).map_err(|_| {
        MeterError::Nonsense(format!(
            "its active elements take {size} bytes, which no frame holds"
        ))
    })
}
