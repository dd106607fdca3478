//! KARAT-Kompakt 2-213 and 2-223 heat meters, after edition 1.24 of the vendor's protocol
//! description.
//!
//! Data is little-endian, and outside the block at 0x1560 an address names a whole structure
//! (section 1).

mod archives;
mod clock;
mod defects;
mod exception;
mod faults;
mod firmware;
mod functions;
mod layout;
mod measurements;
mod records;
mod registers;
mod search;
mod state;
#[cfg(test)]
mod tests;

use jiff::civil::DateTime;

use self::state::Karat;
use super::history::incident::{Incident, check_key};
use super::history::period::{MINUTE, Period, wall_time};
use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};
use super::pdu::{self, WRITE_REGISTERS};

/// Here every request is answered (section 2).
const BROADCAST: u8 = 0;
/// Here reads and refusals are answered, and good writes are not (section 2).
const QUIET_BROADCAST: u8 = 254;

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Ok(Box::new(Karat::new(setup)?))
}

impl SimMeter for Karat {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        if ![self.address, BROADCAST, QUIET_BROADCAST].contains(&address) {
            return None;
        }
        self.advance(now);
        let (&function, data) = pdu.split_first()?;
        let reply = match self.execute(function, data) {
            Ok(_) if address == QUIET_BROADCAST && function == WRITE_REGISTERS => return None,
            Ok(data) => pdu::reply(function, &data),
            Err(exception) => pdu::refusal(function, exception.code()),
        };
        let reply_address = self.firmware.broadcast_reply.address(address, self.address);
        Some((reply_address, reply))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        let own_keys = [defects::KEYS.as_slice(), &["layout"]].concat();
        check_key(key, &own_keys)?;
        if key == "layout" {
            self.advance(now);
            return self.change_layout(value);
        }
        if defects::KEYS.contains(&key) {
            return self.defects.set(key, value);
        }
        let incident = Incident::parse(key, value, |fault| faults::indication(fault).is_some())?;
        self.advance(now);
        self.apply(incident)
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
        self.history
            .intact(period)
            .map(|record| self.expected_record(period, &record))
            .collect()
    }

    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>> {
        self.advance(now);
        let mut times = Vec::new();
        for entry in self.journal.entries() {
            // An entry's stamp has no seconds (table 22).
            let stamp = entry.meter_time.div_euclid(MINUTE) * MINUTE;
            times.push(Some(wall_time(stamp)));
        }
        times
    }

    fn changes(&self) -> u64 {
        self.changes
    }
}
