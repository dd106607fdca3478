//! Piterflow RS, K, SV and M flow meters, after edition 1.05 of the vendor's protocol description.
//!
//! Everything here is the meter's little-endian memory; only `functions` swaps it into registers (3.3).

mod archives;
mod functions;
mod measurements;
mod parameters;
mod reading;
#[cfg(test)]
mod tests;
mod writing;

use std::collections::BTreeMap;

use jiff::civil::DateTime;

use self::archives::{Event, Windows};
use self::parameters::CUT_OFF;
use self::writing::Authorization;
use super::history::incident::{Fault, Glitches, Incident};
use super::history::journal::Journal;
use super::history::options::Options;
use super::history::period::{Period, Stamp, wall_time};
use super::history::{Design, History};
use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};

/// The manual gives no depths.
const DESIGN: Design = Design {
    nominal_flow: 6.0,
    depths: [1440, 366, 60, 10],
    full_age_days: 4100,
};
const JOURNAL_DEPTH: u16 = 1000;
/// More than one window's worth. The journal never wraps (3.5.1), and a full one would freeze the parameters.
const OLD_EVENTS: u64 = 45;
const OPTIONS: [&str; 9] = [
    "model",
    "clock",
    "function_48",
    "password",
    "archive_stamp",
    "broadcast_reply",
    "text_order",
    "window_holes",
    "journal_depth",
];

/// The codes of appendix 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exception {
    Function = 1,
    Address = 2,
    Value = 3,
    /// The manual has no code for a write that is not allowed, so this one serves.
    Failure = 4,
}

#[derive(Clone, Copy, Debug)]
struct Model {
    code: u16,
    name: &'static str,
    battery: bool,
}

const MODELS: [(&str, Model); 4] = [
    (
        "rs",
        Model {
            code: 0x1701,
            name: "Piterflow RS",
            battery: false,
        },
    ),
    (
        "k",
        Model {
            code: 0x1707,
            name: "Piterflow K",
            battery: false,
        },
    ),
    (
        "sv",
        Model {
            code: 0x1708,
            name: "Piterflow SV",
            battery: true,
        },
    ),
    (
        "m",
        Model {
            code: 0x1709,
            name: "Piterflow M",
            battery: false,
        },
    ),
];

struct Piterflow {
    model: Model,
    has_clock: bool,
    function_48: bool,
    stamp: Stamp,
    echoes_broadcast: bool,
    /// Text arrives in reading order, unlike all other data.
    plain_text: bool,
    /// A period with no record takes up a blank slot of the window.
    blank_holes: bool,
    journal_depth: u64,
    address: u8,
    serial: u32,
    /// The parameters that differ from the factory's, by address.
    changed: BTreeMap<u16, f64>,
    authorization: Authorization,
    unsealed: bool,
    history: History,
    journal: Journal<Event>,
    erasures: u32,
    windows: Windows,
    glitches: Glitches,
    changes: u64,
}

pub fn build(setup: &Setup) -> Result<Box<dyn SimMeter>, String> {
    let options = Options::new(&setup.options, &OPTIONS)?;
    let history = History::new(DESIGN, setup, 1);
    let journal_depth = options
        .number("journal_depth", JOURNAL_DEPTH, u16::MAX)?
        .into();
    Ok(Box::new(Piterflow {
        model: options.choice("model", &MODELS)?,
        has_clock: options.flag("clock", true)?,
        function_48: options.flag("function_48", true)?,
        stamp: options.archive_stamp(Stamp::End)?,
        echoes_broadcast: options.choice("broadcast_reply", &[("own", false), ("echo", true)])?,
        plain_text: options.choice("text_order", &[("swapped", false), ("plain", true)])?,
        blank_holes: options.choice("window_holes", &[("skip", false), ("blank", true)])?,
        journal_depth,
        address: setup.address,
        serial: setup.serial,
        changed: BTreeMap::new(),
        authorization: Authorization::new(options.text("password").unwrap_or("0000"))?,
        unsealed: false,
        journal: Journal::new(
            journal_depth,
            OLD_EVENTS.min(journal_depth),
            &history,
            Event::routine,
        ),
        history,
        erasures: 0,
        windows: Windows::default(),
        glitches: Glitches::default(),
        changes: 0,
    }))
}

impl SimMeter for Piterflow {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        // Unlike standard Modbus, address 0 is answered (1.3.2).
        if address != self.address && address != 0 {
            return None;
        }
        self.history.advance(now);
        let from = if self.echoes_broadcast {
            address
        } else {
            self.address
        };
        let (function, data) = pdu.split_first()?;
        Some((from, self.execute(*function, data)))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        let incident = Incident::parse(key, value, |fault| match fault {
            Fault::TemperatureSensor | Fault::PressureSensor => false,
            Fault::BatteryLow => self.model.battery,
            _ => true,
        })?;
        match incident {
            Incident::ClockOffset(_) | Incident::ClearArchives | Incident::Damage { .. }
                if !self.has_clock =>
            {
                return Err(format!("`{key}` needs a meter with a clock"));
            }
            Incident::ChangeSetting if self.journal_is_full() => {
                return Err("the journal is full, so the parameters are frozen".into());
            }
            _ => {}
        }
        self.history.advance(now);
        self.history.undergo(incident)?;
        self.glitches.undergo(incident);
        match incident {
            Incident::ClearArchives => {
                self.erasures += 1;
                self.log(Event::erasure(self.erasures));
            }
            Incident::ResetCounters => self.log(Event::OVERFLOW),
            Incident::Replace { serial } => {
                (self.serial, self.erasures, self.windows) = (serial, 0, Windows::default());
                self.journal = Journal::new(self.journal_depth, 0, &self.history, Event::routine);
            }
            Incident::Unsealed(unsealed) => self.unsealed = unsealed,
            Incident::ChangeSetting => {
                let raised = self.value(&CUT_OFF) == CUT_OFF.factory;
                self.change_parameter(
                    &CUT_OFF,
                    if raised {
                        2.0 * CUT_OFF.factory
                    } else {
                        CUT_OFF.factory
                    },
                    0,
                );
            }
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
        let period = Period::of_archive(archive).filter(|_| self.has_clock);
        period
            .into_iter()
            .flat_map(|period| self.history.intact(period))
            .map(measurements::expected_record)
            .collect()
    }

    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>> {
        self.history.advance(now);
        self.journal
            .entries()
            .map(|entry| self.has_clock.then(|| wall_time(entry.meter_time)))
            .collect()
    }

    fn changes(&self) -> u64 {
        self.changes
    }
}
