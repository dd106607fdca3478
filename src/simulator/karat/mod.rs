//! KARAT-Kompakt 2-213 and 2-223 heat meters, after edition 1.24 of the vendor's protocol description.
//!
//! Data is little-endian, and outside the block at 0x1560 an address names a whole structure (section 1).

mod archives;
mod clock;
mod faults;
mod functions;
mod layout;
mod measurements;
#[cfg(test)]
mod tests;

use jiff::civil::DateTime;

use self::archives::Position;
use self::faults::{ARCHIVES_CLEARED, INTERFACE_CHANGED, SWITCHED_ON};
use self::layout::Layout;
use self::measurements::ByteOrder;
use super::history::incident::{Glitches, Incident};
use super::history::journal::Journal;
use super::history::options::Options;
use super::history::period::{Period, Stamp, wall_time};
use super::history::{Design, History};
use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

/// The manual gives no depths. Each integral archive is as deep as its plain twin, and there is no yearly one.
const DESIGN: Design = Design {
    nominal_flow: 1.2,
    depths: [1440, 460, 48, 0],
    full_age_days: 1650,
};
const EVENT_DEPTH: u64 = 256;
const OLD_EVENTS: u64 = EVENT_DEPTH + 37;
const OPTIONS: [&str; 6] = [
    "model",
    "layout",
    "rates_order",
    "archive_stamp",
    "broadcast_reply",
    "padding_42",
];
/// Here reads and refusals are answered, and good writes are not (section 2).
const QUIET_BROADCAST: u8 = 254;

/// The codes of section 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exception {
    Function = 0x01,
    Register = 0x02,
    Count = 0x03,
    WorkingMode = 0x04,
    TooFewBytes = 0x11,
    Flash = 0x12,
    ReadOnlyEeprom = 0x13,
    ReadOnlyRam = 0x14,
}

struct Karat {
    /// 213 or 223.
    model: u16,
    rates_order: ByteOrder,
    stamp: Stamp,
    echoes_broadcast: bool,
    /// Function 0x42 pads a record of 63 bytes, as function 0x03 does.
    pads_single_record: bool,
    address: u8,
    serial: u32,
    layout: Layout,
    /// For the display only: the interface always speaks Gcal (3.1.4).
    display_unit: u8,
    test_mode: bool,
    /// The number of the day on which register 0x2065 last moved the clock.
    corrected_on: Option<i64>,
    history: History,
    /// Each entry holds one code of 3.3.18.
    journal: Journal<u8>,
    position: Position,
    glitches: Glitches,
    changes: u64,
}

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    let options = Options::new(&setup.options, &OPTIONS)?;
    let model = options.choice("model", &[("213", 213), ("223", 223)])?;
    let orders = [
        ("little", ByteOrder::Little),
        ("big", ByteOrder::Big),
        ("words", ByteOrder::LowWordFirst),
    ];
    let history = History::new(DESIGN, setup, 1);
    Ok(Box::new(Karat {
        model,
        rates_order: options.choice("rates_order", &orders)?,
        stamp: options.archive_stamp(Stamp::Start)?,
        echoes_broadcast: options.choice("broadcast_reply", &[("echo", true), ("own", false)])?,
        pads_single_record: options.flag("padding_42", false)?,
        address: setup.address,
        serial: setup.serial,
        layout: options
            .text("layout")
            .map_or(Ok(Layout::factory(model)), Layout::parse)?,
        display_unit: 0,
        test_mode: false,
        corrected_on: None,
        journal: Journal::new(EVENT_DEPTH, OLD_EVENTS, &history, faults::routine_event),
        history,
        position: Position::default(),
        glitches: Glitches::default(),
        changes: 0,
    }))
}

impl Karat {
    fn advance(&mut self, now: DateTime) {
        if let Some(power_back) = self.history.advance(now) {
            self.journal.add_at(power_back, &self.history, SWITCHED_ON);
        }
    }

    fn log(&mut self, code: u8) {
        self.journal.add(&self.history, code);
    }
}

impl SimMeter for Karat {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        if ![self.address, 0, QUIET_BROADCAST].contains(&address) {
            return None;
        }
        self.advance(now);
        let (function, data) = pdu.split_first()?;
        let reply = match self.execute(*function, data) {
            Ok(_) if address == QUIET_BROADCAST && *function == 0x10 => return None,
            Ok(data) => [vec![*function], data].concat(),
            Err(exception) => vec![function | 0x80, exception as u8],
        };
        Some((
            if self.echoes_broadcast {
                address
            } else {
                self.address
            },
            reply,
        ))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        let incident = Incident::parse(key, value, |fault| faults::symptom(fault).is_some())?;
        self.advance(now);
        let fault_before = self.history.current().fault;
        self.history.undergo(incident)?;
        self.glitches.undergo(incident);
        match incident {
            Incident::Fault(Some(fault)) if fault_before != Some(fault) => {
                if let Some(code) = faults::symptom(fault).and_then(|symptom| symptom.event) {
                    self.log(code);
                }
            }
            Incident::ClearArchives => self.log(ARCHIVES_CLEARED),
            Incident::Replace { serial } => {
                (self.serial, self.corrected_on, self.position) =
                    (serial, None, Position::default());
                self.journal = Journal::new(EVENT_DEPTH, 0, &self.history, faults::routine_event);
            }
            Incident::Unsealed(unsealed) => self.test_mode = unsealed,
            Incident::ChangeSetting => {
                // Gcal or GJ. The journal has one code for a changed setting, though it names the interface's.
                self.display_unit = if self.display_unit == 0 { 2 } else { 0 };
                self.log(INTERFACE_CHANGED);
            }
            _ => {}
        }
        Ok(())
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
        // An entry's stamp has no seconds (table 22).
        self.journal
            .entries()
            .map(|entry| Some(wall_time(entry.meter_time.div_euclid(60) * 60)))
            .collect()
    }

    fn changes(&self) -> u64 {
        self.changes
    }
}
