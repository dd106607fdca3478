//! VHM-T, Gefest and TSU heat meters, after edition 8.4 of the vendor's protocol description.

mod exception;
mod firmware;
mod functions;
mod journals;
mod measurements;
mod registers;
mod settings;
mod state;
mod status;
#[cfg(test)]
mod tests;
mod writes;

use jiff::civil::DateTime;

use self::state::Vhm;
use super::history::incident::{Incident, check_key};
use super::history::period::{Period, wall_time};
use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Ok(Box::new(Vhm::new(setup)?))
}

impl SimMeter for Vhm {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        self.history.advance(now);
        let (&function, data) = pdu.split_first()?;
        let reply = self.receive(address, function, data)?;
        Some((address, reply))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        check_key(key, &["energy_unit", "report_day", "twin_events"])?;
        self.history.advance(now);
        match key {
            "energy_unit" => return self.change_energy_unit(value),
            "report_day" => return self.change_report_day(value),
            "twin_events" => return self.journal_twins(value),
            _ => {}
        }
        let incident = Incident::parse(key, value, |fault| self.firmware.has_fault(fault))?;
        match incident {
            Incident::Nan(_) => return Err("this meter has no floats, so it has no NaN".into()),
            Incident::Unsealed(_) => return Err("this meter has no access levels".into()),
            _ => {}
        }
        self.apply(incident)
    }

    fn live(&mut self, now: DateTime) -> ExpectedLive {
        self.history.advance(now);
        self.expected_live()
    }

    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord> {
        self.history.advance(now);
        let Some(period) = Period::of_archive(archive) else {
            return Vec::new();
        };
        self.history
            .intact(period)
            .map(|record| self.expected_record(&record))
            .collect()
    }

    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>> {
        self.history.advance(now);
        self.events
            .entries()
            .map(|entry| Some(wall_time(entry.meter_time)))
            .collect()
    }

    fn changes(&self) -> u64 {
        self.changes
    }

    fn harmless_read(&self, address: u8, pdu: &[u8]) -> Vec<u8> {
        functions::harmless_read(address, pdu)
    }
}
