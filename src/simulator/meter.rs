//! What every simulated meter offers, whatever line it sits on.

use std::collections::BTreeMap;

use jiff::civil::DateTime;
use serde::Serialize;

use super::pdu::{self, READ_HOLDING_REGISTERS};

/// The PDU that reads no registers, from address 0.
pub const EMPTY_READ: [u8; 5] = [READ_HOLDING_REGISTERS, 0, 0, 0, 0];

/// The byte that is sent before a request to wake a sleeping meter.
pub const WAKE_UP: u8 = 0xFF;

/// What stood right before a request on an RTU line, outside its CRC.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preamble {
    /// Wake-up bytes, then at most one other: an extended address.
    pub bytes: Vec<u8>,
    /// The request's own bytes do not tell its length, so only a meter that expects a preamble can
    /// find it behind one.
    pub hides_request: bool,
}

/// Values by point name, in Gcal, Gcal/h, MPa, m³, t, h and °C.
pub type Points = BTreeMap<String, f64>;

/// How a meter leaves the factory.
#[derive(Clone, Debug)]
pub struct Setup {
    pub address: u8,
    /// At most eight digits. It also seeds the meter's plant.
    pub serial: u32,
    /// The wall time at which the simulation begins.
    pub now: DateTime,
    /// How many hours the meter has already run. `None`: so long that every archive is full and
    /// has wrapped.
    pub history_hours: Option<u32>,
    /// The family's own keys, such as `model`.
    pub options: BTreeMap<String, String>,
}

/// A meter as pure logic. Every call is told the site's wall time, which never runs backwards;
/// the meter's own clock is that time plus whatever it was set off by.
pub trait SimMeter: Send {
    /// Whether it takes notice of a request that comes over a line after this preamble.
    fn hears(&self, preamble: &Preamble) -> bool {
        !preamble.hides_request
    }

    /// The reply's address and PDU, or `None` where the meter stays silent, as it does for
    /// another's address.
    fn answer(&mut self, address: u8, pdu: &[u8], now: DateTime) -> Option<(u8, Vec<u8>)>;

    /// Makes something happen to the meter, such as `fault=temperature_sensor` or
    /// `clock_offset=-3600`.
    fn set(&mut self, key: &str, value: &str, now: DateTime) -> Result<(), String>;

    /// What a correct reader finds in the live registers.
    fn live(&mut self, now: DateTime) -> ExpectedLive;

    /// What a correct reader finds in `hourly`, `daily`, `monthly` or `yearly`, in the order
    /// written.
    fn records(&mut self, archive: &str, now: DateTime) -> Vec<ExpectedRecord>;

    /// The time of each entry in the meter's journals; `None` on a meter with no clock.
    fn events(&mut self, now: DateTime) -> Vec<Option<DateTime>>;

    /// How many requests have changed a setting, a counter or the clock. Positioning an archive is
    /// no change.
    fn changes(&self) -> u64;

    /// A read of no registers, to stand in for a request that must not be acted on. The meter
    /// answers it one way or another exactly if that request was meant for it.
    fn harmless_read(&self, _address: u8, _pdu: &[u8]) -> Vec<u8> {
        EMPTY_READ.into()
    }

    /// The PDU with which the meter would refuse a request. An empty request gets none.
    fn refusal(&self, pdu: &[u8], code: u8) -> Option<Vec<u8>> {
        let function = *pdu.first()?;
        Some(pdu::refusal(function, code))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ExpectedLive {
    pub serial: String,
    pub meter_time: Option<DateTime>,
    /// The good points, as the meter's registers hold them after rounding.
    pub values: Points,
    /// The quality of each point that the meter has and that is not good.
    pub quality: BTreeMap<String, String>,
    pub alarms: Vec<String>,
}

/// Only what the meter itself stores: a meter that keeps totals alone has no `consumption`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ExpectedRecord {
    /// The period covered, in the meter's wall time.
    pub start: DateTime,
    pub end: DateTime,
    pub consumption: Points,
    pub totals: Points,
    pub values: Points,
}
