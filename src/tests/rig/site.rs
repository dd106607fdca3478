//! Simulated meters, and the lines that they answer on.

use std::collections::BTreeMap;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::simulator::{self, Clock, Line, Meter, Setup};
use crate::tests::virtual_time::slow_down_for_terminal;

pub const FAMILIES: [&str; 5] = ["tvk", "tmk-n130", "karat", "vhm-t", "piterflow"];
pub const START: DateTime = date(2026, 1, 15).at(12, 30, 20, 0);

/// The simulated site: its frozen clock and its meters.
#[derive(Clone)]
pub struct Site(pub Clock);

impl Site {
    pub fn new() -> Self {
        Self(Clock::new(START, 0.0))
    }

    /// `options` are the simulator's, as `key=value key=value`. The serial number is 1000 plus the
    /// address.
    pub fn setup(&self, address: u8, history_hours: Option<u32>, options: &str) -> Setup {
        let mut by_key = BTreeMap::new();
        for pair in options.split_whitespace() {
            let (key, value) = pair.split_once('=').unwrap();
            by_key.insert(key.to_owned(), value.to_owned());
        }
        Setup {
            address,
            serial: 1000 + u32::from(address),
            now: self.0.now(),
            history_hours,
            options: by_key,
        }
    }

    pub fn meter(
        &self,
        driver: &str,
        address: u8,
        history_hours: Option<u32>,
        options: &str,
    ) -> Meter {
        let setup = self.setup(address, history_hours, options);
        Meter::new(driver, &setup, &self.0).unwrap()
    }

    /// One meter of each family, at addresses 1 to 5.
    pub fn five(&self, history_hours: u32) -> Vec<Meter> {
        (1..)
            .zip(FAMILIES)
            .map(|(address, driver)| self.meter(driver, address, Some(history_hours), ""))
            .collect()
    }

    pub fn advance_hours(&self, hours: i64) {
        self.0.advance(SignedDuration::from_hours(hours));
    }
}

pub fn set_on_each(meters: &[Meter], key: &str, value: &str) {
    for meter in meters {
        meter.set(key, value).unwrap();
    }
}

/// A line on a free port of loopback, or on a pseudo-terminal for a scheme such as `rtu://pty`.
pub async fn serve(scheme: &str, meters: &[Meter], faults: &str) -> Line {
    let url = if scheme.ends_with("pty") {
        slow_down_for_terminal();
        scheme.to_owned()
    } else {
        format!("{scheme}://127.0.0.1:0")
    };
    let faults = faults.parse().unwrap();
    simulator::serve(&url, meters.to_vec(), faults)
        .await
        .unwrap()
}
