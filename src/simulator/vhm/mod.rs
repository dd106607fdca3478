//! VHM-T, Gefest and TSU heat meters, after edition 8.4 of the vendor's protocol description.

mod firmware;
mod functions;
mod journals;
mod measurements;
mod registers;
mod settings;
#[cfg(test)]
mod tests;

use jiff::civil::DateTime;

use self::firmware::Firmware;
use self::measurements::Status;
use self::settings::Settings;
use super::history::incident::{Fault, Glitches, Incident};
use super::history::journal::Journal;
use super::history::options::Options;
use super::history::period::{Period, wall_time};
use super::history::{Design, History};
use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

/// The depths of table 23. At 33 years the monthly journal has wrapped; no 32-bit clock can fill the yearly one.
const DESIGN: Design = Design {
    nominal_flow: 0.7,
    depths: [1664, 640, 384, 266],
    full_age_days: 12_050,
};
const EVENT_DEPTH: u64 = 512;
const OLD_EVENTS: u64 = EVENT_DEPTH + 37;
const OPTIONS: [&str; 12] = [
    "model",
    "variant",
    "rates",
    "energy_unit",
    "word_order",
    "serial_order",
    "journal_end",
    "event_padding",
    "report_day",
    "archive_stamp",
    "journal_energy",
    "nibbles",
];

/// The codes of table 22.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exception {
    Command = 1,
    Register = 2,
    Range = 3,
}

struct Vhm {
    firmware: Firmware,
    serial: u32,
    settings: Settings,
    history: History,
    events: Journal<Status>,
    glitches: Glitches,
    changes: u64,
}

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    let options = Options::new(&setup.options, &OPTIONS)?;
    let firmware = Firmware::new(&options)?;
    let settings = Settings::new(&options, &firmware, setup.address)?;
    let history = History::new(DESIGN, setup, settings.report_day());
    let events = Journal::new(EVENT_DEPTH, OLD_EVENTS, &history, Status::routine);
    let glitches = Glitches::default();
    Ok(Box::new(Vhm {
        firmware,
        serial: setup.serial,
        settings,
        history,
        events,
        glitches,
        changes: 0,
    }))
}

impl SimMeter for Vhm {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        self.history.advance(now);
        let (function, data) = pdu.split_first()?;
        Some((address, self.receive(address, *function, data)?))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        let incident = Incident::parse(key, value, |fault| match fault {
            Fault::TemperatureSensor | Fault::FlowSensor | Fault::ReverseFlow | Fault::Tamper => {
                true
            }
            Fault::EmptyPipe => self.firmware.is_tsu(),
            Fault::PressureSensor | Fault::BatteryLow | Fault::Hardware => false,
        })?;
        match incident {
            Incident::Nan(_) => return Err("this meter has no floats, so it has no NaN".into()),
            Incident::Unsealed(_) => return Err("this meter has no access levels".into()),
            _ => {}
        }
        self.history.advance(now);
        let status_before = self.status();
        self.history.undergo(incident)?;
        self.glitches.undergo(incident);
        match incident {
            // An event is a change of status; the journal has no code for anything else (3.1).
            Incident::Fault(_) if self.status() != status_before => {
                self.events.add(&self.history, self.status())
            }
            Incident::Replace { serial } => {
                self.serial = serial;
                self.events = Journal::new(EVENT_DEPTH, 0, &self.history, Status::routine);
            }
            Incident::ChangeSetting => self.settings.move_to_other_pipe(),
            _ => {}
        }
        Ok(())
    }

    fn live(&mut self, now: DateTime) -> ExpectedLive {
        self.history.advance(now);
        self.expected_live()
    }

    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord> {
        self.history.advance(now);
        let records = Period::of_archive(archive)
            .into_iter()
            .flat_map(|period| self.history.intact(period));
        records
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
}
