//! A simulated meter that a line and its operator share.

use std::sync::Arc;

use jiff::civil::DateTime;
use parking_lot::Mutex;

use super::meter::{ExpectedLive, ExpectedRecord, Preamble, Setup, SimMeter};
use super::{Clock, families, notation};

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
    /// It answers nothing, whatever `exception` says.
    silent: bool,
    /// It refuses every request with this code.
    exception: Option<u8>,
    requests: u64,
}

impl Meter {
    pub fn new(driver: &str, setup: &Setup, clock: &Clock) -> Result<Self, String> {
        let logic = families::build(driver, setup)?;
        Ok(Self::with_logic(driver, setup, clock, logic))
    }

    /// A meter of the caller's own making.
    pub fn with_logic(
        driver: &str,
        setup: &Setup,
        clock: &Clock,
        logic: Box<dyn SimMeter>,
    ) -> Self {
        let state = State {
            logic,
            serial: setup.serial,
            silent: false,
            exception: None,
            requests: 0,
        };
        Self(Arc::new(Shared {
            driver: driver.into(),
            address: setup.address,
            clock: clock.clone(),
            state: Mutex::new(state),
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

    /// Whether it takes notice of a request that comes over a line after this preamble.
    pub fn hears(&self, preamble: &Preamble) -> bool {
        self.0.state.lock().logic.hears(preamble)
    }

    /// The reply's address and PDU, or `None` where the meter stays silent.
    pub fn answer(&self, address: u8, pdu: &[u8]) -> Option<(u8, Vec<u8>)> {
        self.with_state(|state, now| state.answer(address, pdu, now))
    }

    /// Takes the family's keys, `silent=true|false` and `exception=CODE|none`.
    pub fn set(&self, key: &str, value: &str) -> Result<(), String> {
        self.with_state(|state, now| state.set(key, value, now))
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

    /// The time is read under the lock, so that no meter sees it run backwards between two
    /// threads.
    fn with_state<T>(&self, work: impl FnOnce(&mut State, DateTime) -> T) -> T {
        let mut state = self.0.state.lock();
        work(&mut state, self.0.clock.now())
    }
}

impl State {
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)> {
        if !self.silent && self.exception.is_none() {
            let reply = self.logic.answer(address, pdu, now)?;
            self.requests += 1;
            return Some(reply);
        }
        // Only the family knows which addresses it takes for its own, and the real request must
        // not be acted on.
        let stand_in = self.logic.harmless_read(address, pdu);
        let (reply_address, _) = self.logic.answer(address, &stand_in, now)?;
        self.requests += 1;
        if self.silent {
            return None;
        }
        let refusal = self.logic.refusal(pdu, self.exception?)?;
        Some((reply_address, refusal))
    }

    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String> {
        match key {
            "silent" => self.silent = notation::switch(value)?,
            "exception" => self.exception = exception_code(value)?,
            _ => self.logic.set(key, value, now)?,
        }
        // A value that is no serial number has already been refused by the family.
        if key == "serial"
            && let Ok(serial) = value.parse()
        {
            self.serial = serial;
        }
        Ok(())
    }
}

fn exception_code(text: &str) -> Result<Option<u8>, String> {
    if text == "none" {
        return Ok(None);
    }
    let parsed = match text.strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let code = parsed
        .map_err(|_| format!("`{text}` is neither an exception code from 0 to 255 nor `none`"))?;
    Ok(Some(code))
}
