//! Piterflow RS, K, SV and M flow meters, after edition 1.05 of the vendor's protocol description.
//!
//! Everything here is the meter's little-endian memory; only `functions` swaps it into registers
//! (3.3).

mod archives;
mod authorization;
mod defects;
mod event;
mod exception;
mod firmware;
mod flags;
mod functions;
mod journal;
mod measurements;
mod parameters;
mod reads;
mod registers;
mod state;
#[cfg(test)]
mod tests;
mod windows;
mod writes;

use jiff::civil::DateTime;

use self::state::Piterflow;
use super::history::incident::{Incident, check_key};
use super::history::period::{Period, wall_time};
use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

/// Unlike in standard Modbus, it is answered (1.3.2).
const BROADCAST: u8 = 0;

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Ok(Box::new(Piterflow::new(setup)?))
}

impl SimMeter for Piterflow {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        if address != self.address && address != BROADCAST {
            return None;
        }
        self.history.advance(now);
        // Taken first, because the request may change the meter's address.
        let reply_address = self.firmware.broadcast_reply.address(address, self.address);
        let (&function, data) = pdu.split_first()?;
        Some((reply_address, self.execute(function, data)))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        check_key(key, &defects::KEYS)?;
        if defects::KEYS.contains(&key) {
            return self.set_defect(key, value);
        }
        let incident = Incident::parse(key, value, |fault| self.firmware.has_fault(fault))?;
        let needs_clock = matches!(
            incident,
            Incident::ClockOffset(_) | Incident::ClearArchives | Incident::Damage { .. }
        );
        if needs_clock && !self.firmware.has_clock {
            return Err(format!("`{key}` needs a meter with a clock"));
        }
        if incident == Incident::ChangeSetting && self.journal_is_full() {
            return Err("the journal is full, so the parameters are frozen".into());
        }
        self.history.advance(now);
        self.apply(incident)
    }

    fn live(&mut self, now: DateTime) -> ExpectedLive {
        self.history.advance(now);
        self.expected_live()
    }

    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord> {
        self.history.advance(now);
        if !self.firmware.has_clock {
            return Vec::new();
        }
        let Some(period) = Period::of_archive(archive) else {
            return Vec::new();
        };
        self.history
            .intact(period)
            .map(|record| measurements::expected_record(&record))
            .collect()
    }

    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>> {
        self.history.advance(now);
        let has_clock = self.firmware.has_clock;
        self.journal
            .entries()
            .filter(|entry| !self.defects.blank_entries.contains(&entry.number))
            .map(|entry| has_clock.then(|| wall_time(entry.meter_time)))
            .collect()
    }

    fn changes(&self) -> u64 {
        self.changes
    }

    fn refusal(&self, pdu: &[u8], code: u8) -> Option<Vec<u8>> {
        let (&function, data) = pdu.split_first()?;
        Some(functions::refusal(function, data, code))
    }
}
