//! The VKT-7 heat calculator, after the vendor's "Реализация протокола обмена для связи с
//! вычислителем ВКТ-7".
//!
//! It has no registers. A reader chooses a type of values, a list of elements and a date, and the
//! meter keeps these choices for the reads that follow. Data is little-endian.

mod archive;
mod data;
mod element;
mod exception;
mod expected;
mod functions;
mod properties;
mod scheme;
mod settings;
mod state;
#[cfg(test)]
mod tests;
mod timeline;
mod values;

use jiff::civil::DateTime;

use self::settings::Interface;
use self::state::Vkt7;
use super::history::period::Period;
use super::meter::{ExpectedLive, ExpectedRecord, Preamble, Setup, SimMeter, WAKE_UP};
use super::pdu;

/// Every meter answers here, but for those with the built-in RS-485 adapter (section 2).
const BROADCAST: u8 = 0;
/// The address and the CRC around a PDU.
const FRAME_BYTES: usize = 3;

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Ok(Box::new(Vkt7::new(setup)?))
}

impl SimMeter for Vkt7 {
    /// It falls asleep after every request, which is the worst that section 2 allows.
    fn hears(&self, preamble: &Preamble) -> bool {
        let bytes = preamble.bytes.as_slice();
        match self.settings.interface {
            Interface::Rs232 => bytes.ends_with(&[WAKE_UP; 2]),
            Interface::Rs485 => bytes.iter().all(|&byte| byte == WAKE_UP),
            Interface::ExtendedRs485 { extended_address } => bytes.ends_with(&[extended_address]),
        }
    }

    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        let is_addressed = match address {
            BROADCAST => self.settings.interface == Interface::Rs232,
            _ => address == self.settings.address,
        };
        // A full buffer ends the frame, whose CRC is then wrong (section 2.1).
        let is_cut_short = pdu.len() + FRAME_BYTES > self.settings.buffer_size();
        if !is_addressed || is_cut_short {
            return None;
        }
        self.advance(now);
        let (&function, data) = pdu.split_first()?;
        let reply = match self.execute(function, data) {
            Ok(data) => pdu::reply(function, &data),
            Err(exception) => exception::refusal(function, exception.code()),
        };
        Some((address, reply))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        self.advance(now);
        self.apply(key, value)
    }

    fn live(&mut self, now: DateTime) -> ExpectedLive {
        self.advance(now);
        self.expected_live()
    }

    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord> {
        self.advance(now);
        let Some(period) = Period::of_archive(archive) else {
            return Vec::new();
        };
        let Some(archive) = self.archive(period) else {
            return Vec::new();
        };
        let records = archive.reachable().into_iter();
        records
            .map(|record| self.expected_record(period, record))
            .collect()
    }

    fn events(&mut self, _now: DateTime) -> Vec<Option<DateTime>> {
        Vec::new()
    }

    fn changes(&self) -> u64 {
        self.changes
    }

    fn refusal(&self, pdu: &[u8], code: u8) -> Option<Vec<u8>> {
        Some(exception::refusal(*pdu.first()?, code))
    }
}
