//! The meter's six archives (section 3.3). Consumption and totals are kept apart, so a daily or a
//! monthly archive is two streams.

use crate::model::Archive::{self, Daily, Events, Hourly, Monthly};
use Counters::{Consumption, Totals};

/// What the counters of a stream's records hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counters {
    Consumption,
    /// The manual calls such an archive integral.
    Totals,
}

#[derive(Clone, Copy)]
pub struct Stream {
    pub archive: Archive,
    /// The journal has no counters, and counts as consumption.
    pub counters: Counters,
    /// Reads the record that was sought. The next two registers take a step before they read.
    pub register: u16,
    /// Its type in function 0x42, which cannot reach every archive (section 4).
    pub search_type: Option<u8>,
}

/// The streams of one archive stand in the order of their stored bookmarks.
#[rustfmt::skip]
pub const STREAMS: [Stream; 6] = [
    Stream { archive: Hourly, counters: Consumption, register: 0x2000, search_type: Some(0) },
    Stream { archive: Daily, counters: Consumption, register: 0x2010, search_type: Some(1) },
    Stream { archive: Daily, counters: Totals, register: 0x2090, search_type: None },
    Stream { archive: Monthly, counters: Consumption, register: 0x2020, search_type: Some(2) },
    Stream { archive: Monthly, counters: Totals, register: 0x2030, search_type: Some(3) },
    Stream { archive: Events, counters: Consumption, register: 0x2050, search_type: Some(5) },
];

impl Stream {
    /// The stream that `register` reads, with or without a step.
    pub fn read_by(register: u16) -> Option<Self> {
        let without_step = register & 0xFFF0;
        STREAMS
            .into_iter()
            .find(|stream| stream.register == without_step)
    }

    pub fn of_search_type(search_type: u8) -> Option<Self> {
        STREAMS
            .into_iter()
            .find(|stream| stream.search_type == Some(search_type))
    }
}
