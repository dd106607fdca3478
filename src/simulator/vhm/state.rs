//! All that the meter holds, and what an incident does to it.

use super::firmware::Firmware;
use super::settings::{REPORT_DAY, Settings, energy_unit_named, parse_report_day};
use super::status::{Indication, Status};
use crate::simulator::history::incident::Incident;
use crate::simulator::history::journal::Journal;
use crate::simulator::history::options::{Options, choose};
use crate::simulator::history::period::{PerPeriod, Seconds};
use crate::simulator::history::reply_faults::ReplyFaults;
use crate::simulator::history::{Design, History};
use crate::simulator::meter::Setup;

/// The depths of table 23. At 33 years the monthly journal has wrapped; no 32-bit clock can fill
/// the yearly one.
pub const DESIGN: Design = Design {
    nominal_flow: 0.7,
    depths: PerPeriod {
        hour: 1664,
        day: 640,
        month: 384,
        year: 266,
    },
    full_age_days: 12_050,
};
pub const EVENT_DEPTH: u64 = 512;
/// Enough for the event journal to have wrapped.
const OLD_EVENTS: u64 = EVENT_DEPTH + 37;
const OPTIONS: [&str; 14] = [
    "model",
    "variant",
    "rates",
    "energy_unit",
    "unit_register",
    "word_order",
    "serial_order",
    "journal_end",
    "beyond_depth",
    "event_padding",
    "report_day",
    "archive_stamp",
    "journal_energy",
    "nibbles",
];

struct UnitChange {
    site_time: Seconds,
    unit_before: u16,
}

pub struct Vhm {
    pub firmware: Firmware,
    pub serial: u32,
    pub settings: Settings,
    /// Oldest first.
    unit_changes: Vec<UnitChange>,
    pub history: History,
    pub events: Journal<Status>,
    pub reply_faults: ReplyFaults,
    pub changes: u64,
}

impl Vhm {
    pub fn new(setup: &Setup) -> Result<Self, String> {
        let options = Options::new(&setup.options, &OPTIONS)?;
        let firmware = Firmware::new(&options)?;
        let settings = Settings::new(&options, &firmware, setup.address)?;
        let history = History::new(DESIGN, setup, settings.report_day());
        let events = Journal::new(EVENT_DEPTH, OLD_EVENTS, &history, Status::old);
        Ok(Self {
            firmware,
            serial: setup.serial,
            settings,
            unit_changes: Vec::new(),
            history,
            events,
            reply_faults: ReplyFaults::default(),
            changes: 0,
        })
    }

    pub fn status(&self) -> Status {
        Indication::of(self.history.fault()).status
    }

    pub fn change_report_day(&mut self, text: &str) -> Result<(), String> {
        self.settings.put(REPORT_DAY, parse_report_day(text)?);
        let segment = self.history.begin_segment();
        segment.set_report_day(self.settings.report_day());
        Ok(())
    }

    /// They repeat the status in force, so that they report no fault that the meter lacks.
    pub fn journal_twins(&mut self, value: &str) -> Result<(), String> {
        choose("twin_events", value, &[("true", ())])?;
        let status = self.status();
        self.events.add(&self.history, status);
        self.events.add(&self.history, status);
        Ok(())
    }

    pub fn change_energy_unit(&mut self, name: &str) -> Result<(), String> {
        let unit = energy_unit_named(name, &self.firmware)?;
        self.unit_changes.push(UnitChange {
            site_time: self.history.site_time(),
            unit_before: self.settings.energy_unit(),
        });
        self.settings.set_energy_unit(unit);
        Ok(())
    }

    /// The unit of a snapshot taken at this time of the site's. A change in that second came later.
    pub fn energy_unit_at(&self, site_time: Seconds) -> u16 {
        for change in &self.unit_changes {
            if change.site_time >= site_time {
                return change.unit_before;
            }
        }
        self.settings.energy_unit()
    }

    pub fn apply(&mut self, incident: Incident) -> Result<(), String> {
        let status_before = self.status();
        self.history.apply(incident)?;
        self.reply_faults.apply(incident);
        let status = self.status();
        match incident {
            // An event is a change of status; the journal has no code for anything else (3.1).
            Incident::Fault(_) if status != status_before => self.events.add(&self.history, status),
            Incident::Replace { serial } => {
                self.serial = serial;
                self.events.clear();
                self.unit_changes.clear();
            }
            Incident::ChangeSetting => self.settings.move_to_other_pipe(),
            _ => {}
        }
        Ok(())
    }
}
