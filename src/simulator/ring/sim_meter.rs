//! A TVK or a TMK-N130 as its line and its operator see it.

use jiff::civil::DateTime;

use super::calendar::Period;
use super::family::Family;
use super::meter::{ReplyToZero, RingMeter};
use super::refusal::Refusal;
use crate::simulator::meter::{ExpectedLive, ExpectedRecord, SimMeter};

const READ_HOLDING_REGISTERS: u8 = 0x03;
const READ_INPUT_REGISTERS: u8 = 0x04;
const WRITE_REGISTER: u8 = 0x06;
const WRITE_REGISTERS: u8 = 0x10;
const REPORT_IDENTITY: u8 = 0x11;
const READ_ARCHIVE_PAGES: u8 = 0x41;
const FIND_ARCHIVE_PAGE: u8 = 0x42;
/// Set in the function code of an exception.
const EXCEPTION: u8 = 0x80;

impl<F: Family> SimMeter for RingMeter<F> {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        let from = self.reply_address(address)?;
        let (&function, request) = pdu.split_first()?;
        self.advance(now);
        let reply = match self.serve(function, request) {
            Ok(data) => [&[function], data.as_slice()].concat(),
            Err(refusal) => vec![function | EXCEPTION, refusal.code()?],
        };
        Some((from, reply))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        self.advance(now);
        self.control(key, value)
    }

    fn live(&mut self, now: DateTime) -> ExpectedLive {
        self.advance(now);
        self.expected_live()
    }

    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord> {
        self.advance(now);
        match Period::of_archive(archive) {
            Some(period) => self.expected_records(period),
            None => Vec::new(),
        }
    }

    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>> {
        self.advance(now);
        self.expected_events().into_iter().map(Some).collect()
    }

    fn changes(&self) -> u64 {
        self.changes
    }
}

impl<F: Family> RingMeter<F> {
    /// The address from which a request to `address` is answered, if it is.
    fn reply_address(&self, address: u8) -> Option<u8> {
        let own = self.settings.byte(self.family.address_register());
        if address != 0 {
            return (address == own).then_some(own);
        }
        if !self.family.answers_address_zero() {
            return None;
        }
        match self.reply_to_zero {
            ReplyToZero::FromZero => Some(0),
            ReplyToZero::FromOwn => Some(own),
        }
    }

    /// The reply to a request, both without their function code.
    fn serve(&mut self, function: u8, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        match function {
            READ_HOLDING_REGISTERS => self.read_holding(request),
            READ_INPUT_REGISTERS => self.read_inputs(request),
            WRITE_REGISTER => self.write_single(request),
            WRITE_REGISTERS if F::MAP.writes_multiple_registers => self.write_multiple(request),
            REPORT_IDENTITY => self.read_identity(request),
            READ_ARCHIVE_PAGES => self.read_pages(request),
            FIND_ARCHIVE_PAGE => self.find_page(request),
            _ => Err(Refusal::IllegalFunction),
        }
    }
}
