//! The archives, and the reader's position in them (3.3).

use crate::simulator::history::period::{PerPeriod, Period};

/// The manual gives no depths. Each integral archive is as deep as its plain twin, and there is no
/// yearly one.
pub const DEPTHS: PerPeriod = PerPeriod {
    hour: 1440,
    day: 460,
    month: 48,
    year: 0,
};
pub const EVENT_DEPTH: u64 = 256;
/// The index of a ring's first record, so that no reader gets by on its being 0.
const FIRST_INDEX: u64 = 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Archive {
    /// What was counted within each period.
    Consumption(Period),
    /// The totals at each period's end.
    Integral(Period),
    Events,
}

impl Archive {
    /// By the Y of its registers, 0x20YZ.
    pub fn numbered(number: u8) -> Option<Self> {
        match number {
            0 => Some(Self::Consumption(Period::Hour)),
            1 => Some(Self::Consumption(Period::Day)),
            2 => Some(Self::Consumption(Period::Month)),
            3 => Some(Self::Integral(Period::Month)),
            5 => Some(Self::Events),
            9 => Some(Self::Integral(Period::Day)),
            _ => None,
        }
    }

    pub fn period(self) -> Option<Period> {
        match self {
            Self::Consumption(period) | Self::Integral(period) => Some(period),
            Self::Events => None,
        }
    }

    /// Where in the ring the record of this number lies.
    pub fn index(self, number: u64) -> u16 {
        let depth = match self.period() {
            Some(period) => DEPTHS.of(period),
            None => EVENT_DEPTH,
        };
        ((number + FIRST_INDEX) % depth) as u16
    }
}

/// The record that a reader has asked for, in the bytes that it wrote.
#[derive(Clone, Copy, Debug, Default)]
pub enum Target {
    /// Until something is asked for.
    #[default]
    Newest,
    /// Hour, day, month, year.
    Date([u8; 4]),
    Index([u8; 2]),
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Find,
    Later,
    Earlier,
}

impl Step {
    /// By the Z of its registers, 0x20YZ.
    pub fn numbered(number: u8) -> Option<Self> {
        match number {
            0 => Some(Self::Find),
            1 => Some(Self::Later),
            2 => Some(Self::Earlier),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct LastRead {
    pub archive: Archive,
    pub number: u64,
}

/// There is one for all archives: reading another archive loses the place.
#[derive(Debug, Default)]
pub struct Position {
    pub target: Target,
    /// `None` until a record is read after the target was set.
    pub last_read: Option<LastRead>,
}

impl Position {
    pub fn seek(&mut self, target: Target) {
        self.target = target;
        self.last_read = None;
    }
}
