//! A simulated meter that a line and its operator share.

use std::sync::Arc;

use jiff::civil::DateTime;
use parking_lot::Mutex;

use super::meter::{ExpectedLive, ExpectedRecord, Setup, SimMeter};
use super::{Clock, karat, notation, piterflow, tmk, tvk, vhm};

pub const DRIVERS: [&str; 5] = ["tvk", "tmk-n130", "karat", "vhm-t", "piterflow"];

/// The address at which a VHM-T is chosen by its serial number (its manual, 2.2).
const BY_SERIAL: u8 = 253;

/// Clones are the same meter.
#[derive(Clone)]
pub struct Meter(Arc<Shared>);

struct Shared {
    driver: String,
    address: u8,
    clock: Clock,
    state: Mutex<State>,
}

struct State {
    logic: Box<dyn SimMeter>,
    serial: u32,
    silent: bool,
    exception: Option<u8>,
    requests: u64,
}

impl Meter {
    pub fn new(driver: &str, setup: &Setup, clock: &Clock) -> Result<Self, String> {
        let logic = match driver {
            "tvk" => tvk::build(setup),
            "tmk-n130" => tmk::build(setup),
            "karat" => karat::build(setup),
            "vhm-t" => vhm::build(setup),
            "piterflow" => piterflow::build(setup),
            _ => {
                return Err(format!(
                    "unknown driver `{driver}`; known: {}",
                    DRIVERS.join(", ")
                ));
            }
        };
        Ok(Self::with_logic(
            driver,
            setup,
            clock,
            logic.map_err(|cause| format!("{driver}: {cause}"))?,
        ))
    }

    /// A meter of the caller's own making.
    pub fn with_logic(
        driver: &str,
        setup: &Setup,
        clock: &Clock,
        logic: Box<dyn SimMeter>,
    ) -> Self {
        let state = Mutex::new(State {
            logic,
            serial: setup.serial,
            silent: false,
            exception: None,
            requests: 0,
        });
        Self(Arc::new(Shared {
            driver: driver.into(),
            address: setup.address,
            clock: clock.clone(),
            state,
        }))
    }

    pub fn driver(&self) -> &str {
        &self.0.driver
    }

    /// The address that it was built with.
    pub fn address(&self) -> u8 {
        self.0.address
    }

    /// Follows `set("serial", …)`.
    pub fn serial(&self) -> u32 {
        self.0.state.lock().serial
    }

    /// The reply's address and PDU, or `None` where the meter stays silent.
    pub fn answer(&self, address: u8, pdu: &[u8]) -> Option<(u8, Vec<u8>)> {
        self.with_state(|state, now| {
            if !state.silent && state.exception.is_none() {
                let reply = state.logic.answer(address, pdu, now);
                state.requests += u64::from(reply.is_some());
                return reply;
            }
            // Only the family knows which addresses it takes for its own, and the real request must not be acted on.
            let (from, _) = state
                .logic
                .answer(address, &harmless_read(address, pdu), now)?;
            state.requests += 1;
            let code = state.exception.filter(|_| !state.silent)?;
            Some((from, self.refusal(pdu, code)?))
        })
    }

    /// Takes the family's keys, `silent=true|false` and `exception=CODE|none`.
    pub fn set(&self, key: &str, value: &str) -> Result<(), String> {
        self.with_state(|state, now| {
            match key {
                "silent" => state.silent = notation::switch(value)?,
                "exception" => state.exception = exception_code(value)?,
                _ => state.logic.set(key, value, now)?,
            }
            if key == "serial" {
                state.serial = value.parse().unwrap_or(state.serial);
            }
            Ok(())
        })
    }

    pub fn live(&self) -> ExpectedLive {
        self.with_state(|state, now| state.logic.live(now))
    }

    pub fn records(&self, archive: &str) -> Vec<ExpectedRecord> {
        self.with_state(|state, now| state.logic.records(archive, now))
    }

    pub fn events(&self) -> Vec<Option<DateTime>> {
        self.with_state(|state, now| state.logic.events(now))
    }

    pub fn changes(&self) -> u64 {
        self.0.state.lock().logic.changes()
    }

    /// How many requests it answered, or would have but for `silent`.
    #[cfg(test)]
    pub fn requests(&self) -> u64 {
        self.0.state.lock().requests
    }

    /// The time is read under the lock, so that no meter sees it run backwards between two threads.
    fn with_state<T>(&self, work: impl FnOnce(&mut State, DateTime) -> T) -> T {
        let mut state = self.0.state.lock();
        work(&mut state, self.0.clock.now())
    }

    fn refusal(&self, pdu: &[u8], code: u8) -> Option<Vec<u8>> {
        Some(match (self.driver(), pdu.first()?, pdu.get(11..13)) {
            // Piterflow manual, 2.4: a read code, a write code and the request's number.
            ("piterflow", 0x48, Some(number)) => [&[0xC8, code, 0], number].concat(),
            (_, function, _) => vec![function | 0x80, code],
        })
    }
}

/// A read of no registers, which a meter answers one way or another if the request was meant for it.
fn harmless_read(address: u8, pdu: &[u8]) -> Vec<u8> {
    match pdu.get(1..7) {
        Some(serial) if address == BY_SERIAL => [&[0x41], serial, &[0; 4]].concat(),
        _ => vec![0x03, 0, 0, 0, 0],
    }
}

fn exception_code(text: &str) -> Result<Option<u8>, String> {
    let code = match text.strip_prefix("0x") {
        _ if text == "none" => return Ok(None),
        Some(digits) => u8::from_str_radix(digits, 16),
        None => text.parse(),
    };
    code.map(Some)
        .map_err(|_| format!("`{text}` is neither an exception code from 0 to 255 nor `none`"))
}
