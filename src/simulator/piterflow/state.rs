//! All that the meter holds, and what an incident or a changed parameter does to it.

use std::collections::BTreeMap;

use super::authorization::Authorization;
use super::event::{Event, NO_CALLER_TIME};
use super::firmware::{Firmware, NO_DATE};
use super::parameters::{CLOCK_CORRECTION, CUT_OFF, NETWORK_ADDRESS, Parameter};
use super::windows::{ArchiveWindow, JournalWindow};
use crate::simulator::history::incident::Incident;
use crate::simulator::history::journal::Journal;
use crate::simulator::history::options::Options;
use crate::simulator::history::period::{FIRST_OF_MONTH, PerPeriod, Seconds};
use crate::simulator::history::reply_faults::ReplyFaults;
use crate::simulator::history::{Design, History};
use crate::simulator::meter::Setup;

/// The manual gives no depths.
const DESIGN: Design = Design {
    nominal_flow: 6.0,
    depths: PerPeriod {
        hour: 1440,
        day: 366,
        month: 60,
        year: 10,
    },
    full_age_days: 4100,
};
/// More than one window's worth. The journal never wraps (3.5.1), and a full one would freeze the
/// parameters.
const OLD_EVENTS: u64 = 45;
const FACTORY_PASSWORD: &str = "0000";
const OPTIONS: [&str; 10] = [
    "model",
    "clock",
    "function_48",
    "password",
    "archive_stamp",
    "broadcast_reply",
    "text_order",
    "window_holes",
    "outside_dates",
    "journal_depth",
];

#[derive(Debug, Default)]
pub struct Defects {
    /// Set in the live flags, beside those of a fault.
    pub live_flag: u32,
    /// The numbers of the journal's entries that read as zeros.
    pub blank_entries: Vec<u64>,
    pub dead_clock: bool,
}

pub struct Piterflow {
    pub firmware: Firmware,
    pub address: u8,
    pub serial: u32,
    /// The parameters that have been changed since the factory, by address.
    changed: BTreeMap<u16, f64>,
    pub authorization: Authorization,
    pub history: History,
    pub journal: Journal<Event>,
    /// How often the archives have been erased.
    erasures: u32,
    pub journal_window: JournalWindow,
    pub archive_window: ArchiveWindow,
    pub reply_faults: ReplyFaults,
    pub defects: Defects,
    pub changes: u64,
}

impl Piterflow {
    pub fn new(setup: &Setup) -> Result<Self, String> {
        let options = Options::new(&setup.options, &OPTIONS)?;
        let firmware = Firmware::new(&options)?;
        let password = options.text("password").unwrap_or(FACTORY_PASSWORD);
        let authorization = Authorization::new(password)?;
        let history = History::new(DESIGN, setup, FIRST_OF_MONTH);
        let old_events = OLD_EVENTS.min(firmware.journal_depth);
        let journal = Journal::new(firmware.journal_depth, old_events, &history, Event::old);
        Ok(Self {
            firmware,
            address: setup.address,
            serial: setup.serial,
            changed: BTreeMap::new(),
            authorization,
            history,
            journal,
            erasures: 0,
            journal_window: JournalWindow::default(),
            archive_window: ArchiveWindow::default(),
            reply_faults: ReplyFaults::default(),
            defects: Defects::default(),
            changes: 0,
        })
    }

    pub fn apply(&mut self, incident: Incident) -> Result<(), String> {
        self.history.apply(incident)?;
        self.reply_faults.apply(incident);
        match incident {
            Incident::ClearArchives => {
                self.erasures += 1;
                self.log(Event::erasure(self.erasures));
            }
            Incident::ResetCounters => self.log(Event::overflow()),
            Incident::Replace { serial } => {
                self.serial = serial;
                self.erasures = 0;
                self.journal.clear();
                self.defects = Defects::default();
                self.journal_window = JournalWindow::default();
                self.archive_window = ArchiveWindow::default();
            }
            Incident::Unsealed(unsealed) => self.authorization.unsealed = unsealed,
            Incident::ChangeSetting => self.toggle_cut_off(),
            _ => {}
        }
        Ok(())
    }

    /// Between the factory's value and twice that.
    fn toggle_cut_off(&mut self) {
        let value = if self.value(&CUT_OFF) == CUT_OFF.factory {
            2.0 * CUT_OFF.factory
        } else {
            CUT_OFF.factory
        };
        self.change_parameter(&CUT_OFF, value, NO_CALLER_TIME);
    }

    /// What the clock shows. A dead one shows day 0 of month 0.
    pub fn clock_date(&self) -> [u8; 6] {
        if self.defects.dead_clock {
            return NO_DATE;
        }
        self.firmware.date(self.history.clock())
    }

    pub fn journal_is_full(&self) -> bool {
        self.journal.written() >= self.firmware.journal_depth
    }

    pub fn log(&mut self, event: Event) {
        if !self.journal_is_full() {
            self.journal.add(&self.history, event);
        }
    }

    pub fn value(&self, parameter: &Parameter) -> f64 {
        if parameter.address == NETWORK_ADDRESS.address {
            return self.address.into();
        }
        match self.changed.get(&parameter.address) {
            Some(value) => *value,
            None => parameter.factory,
        }
    }

    pub fn change_parameter(&mut self, parameter: &Parameter, value: f64, caller_time: u32) {
        let old = self.value(parameter);
        self.log(Event::change(parameter, old, value, caller_time));
        self.changed.insert(parameter.address, value);
        if parameter.address == NETWORK_ADDRESS.address {
            self.address = value as u8;
        }
        // The manual gives only the unit, seconds; it is taken as one step, not as a daily trim.
        if parameter.address == CLOCK_CORRECTION.address {
            self.history.begin_segment().clock_offset += value as Seconds;
        }
    }
}
