//! All that the meter holds, and what an incident does to it.

use jiff::civil::DateTime;

use super::archives::{DEPTHS, EVENT_DEPTH, Position};
use super::defects::Defects;
use super::faults::{self, Event};
use super::firmware::Firmware;
use super::layout::Layout;
use crate::simulator::history::incident::{Fault, Incident};
use crate::simulator::history::journal::Journal;
use crate::simulator::history::options::Options;
use crate::simulator::history::period::{FIRST_OF_MONTH, Seconds};
use crate::simulator::history::reply_faults::ReplyFaults;
use crate::simulator::history::{Design, History};
use crate::simulator::meter::Setup;

const DESIGN: Design = Design {
    nominal_flow: 1.2,
    depths: DEPTHS,
    full_age_days: 1650,
};
/// Enough for the journal to have wrapped.
const OLD_EVENTS: u64 = EVENT_DEPTH + 37;
const OPTIONS: [&str; 8] = [
    "model",
    "layout",
    "rates_order",
    "archive_stamp",
    "broadcast_reply",
    "padding_42",
    "totals_renewal",
    "idle",
];

// Display units (3.1.4).
const GCAL: u8 = 0;
const GJ: u8 = 2;
pub const LAST_DISPLAY_UNIT: u8 = 5;

struct LayoutChange {
    site_time: Seconds,
    layout_before: Layout,
}

pub struct Karat {
    pub firmware: Firmware,
    pub address: u8,
    pub serial: u32,
    pub layout: Layout,
    /// Oldest first.
    layout_changes: Vec<LayoutChange>,
    /// For the display only: the interface always speaks Gcal (3.1.4).
    pub display_unit: u8,
    pub test_mode: bool,
    /// The number of the day on which register 0x2065 last moved the clock.
    pub corrected_on: Option<i64>,
    pub history: History,
    pub journal: Journal<Event>,
    pub position: Position,
    pub reply_faults: ReplyFaults,
    pub defects: Defects,
    pub changes: u64,
}

impl Karat {
    pub fn new(setup: &Setup) -> Result<Self, String> {
        let options = Options::new(&setup.options, &OPTIONS)?;
        let firmware = Firmware::new(&options)?;
        let layout = match options.text("layout") {
            Some(text) => Layout::parse(text)?,
            None => Layout::factory(firmware.model),
        };
        let mut design = DESIGN;
        let mut old_events = OLD_EVENTS;
        if options.flag("idle", false)? {
            design.nominal_flow = 0.0;
            // An event leaves a flag in its hour, which would set that record apart.
            old_events = 0;
        }
        let history = History::new(design, setup, FIRST_OF_MONTH);
        let journal = Journal::new(EVENT_DEPTH, old_events, &history, Event::old);
        Ok(Self {
            firmware,
            address: setup.address,
            serial: setup.serial,
            layout,
            layout_changes: Vec::new(),
            display_unit: GCAL,
            test_mode: false,
            corrected_on: None,
            history,
            journal,
            position: Position::default(),
            reply_faults: ReplyFaults::default(),
            defects: Defects::default(),
            changes: 0,
        })
    }

    pub fn advance(&mut self, now: DateTime) {
        if let Some(power_back) = self.history.advance(now) {
            self.journal
                .add_at(power_back, &self.history, Event::SwitchedOn);
        }
    }

    pub fn log(&mut self, event: Event) {
        self.journal.add(&self.history, event);
    }

    pub fn serial_digits(&self) -> String {
        format!("{:08}", self.serial)
    }

    /// Unlike a write to 0x1502, it leaves the archives as they are.
    pub fn change_layout(&mut self, text: &str) -> Result<(), String> {
        let layout = Layout::parse(text)?;
        self.layout_changes.push(LayoutChange {
            site_time: self.history.site_time(),
            layout_before: self.layout,
        });
        self.layout = layout;
        Ok(())
    }

    /// The layout of a record written at this time of the site's. A change in that second came
    /// later.
    pub fn layout_at(&self, site_time: Seconds) -> Layout {
        for change in &self.layout_changes {
            if change.site_time >= site_time {
                return change.layout_before;
            }
        }
        self.layout
    }

    pub fn apply(&mut self, incident: Incident) -> Result<(), String> {
        let fault_before = self.history.fault();
        self.history.apply(incident)?;
        self.reply_faults.apply(incident);
        match incident {
            Incident::Fault(Some(fault)) if fault_before != Some(fault) => self.log_fault(fault),
            Incident::ClearArchives => self.log(Event::ArchivesCleared),
            Incident::Replace { serial } => {
                self.serial = serial;
                self.corrected_on = None;
                self.position = Position::default();
                self.journal.clear();
                self.layout_changes.clear();
                self.defects = Defects::default();
            }
            Incident::Unsealed(unsealed) => self.test_mode = unsealed,
            Incident::ChangeSetting => {
                self.display_unit = if self.display_unit == GCAL { GJ } else { GCAL };
                // The journal has one code for a changed setting, though it names the interface's.
                self.log(Event::InterfaceChanged);
            }
            _ => {}
        }
        Ok(())
    }

    fn log_fault(&mut self, fault: Fault) {
        if let Some(indication) = faults::indication(fault)
            && let Some(event) = indication.event
        {
            self.log(event);
        }
    }
}
