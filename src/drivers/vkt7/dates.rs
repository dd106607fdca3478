//! Dates as day, month, year and hour (appendix Б), and the clock (4.14).

use jiff::civil::DateTime;

use crate::drivers::decode::raw::{stamp, stamp_fields};

pub const DATE_SIZE: usize = 4;

pub fn bytes_of(date: DateTime) -> [u8; DATE_SIZE] {
    let [year, month, day, hour, ..] = stamp_fields(date);
    [day, month, year, hour]
}

/// The date that `bytes` begin with, if it is a possible one.
pub fn date_in(bytes: &[u8]) -> Option<DateTime> {
    let [day, month, year, hour] = *bytes.first_chunk()?;
    stamp(&[year, month, day, hour])
}

pub fn clock_in(bytes: &[u8]) -> Option<DateTime> {
    let [day, month, year, hour, minute, second] = *bytes.first_chunk()?;
    stamp(&[year, month, day, hour, minute, second])
}

/// The reply of 4.8.
#[derive(Clone, Copy, Debug)]
pub struct DateRange {
    pub first_hour: Option<DateTime>,
    /// The hour that the meter's clock is in.
    pub now: Option<DateTime>,
    /// Firmware before 1.7 does not give it.
    pub first_day: Option<DateTime>,
}

impl DateRange {
    pub fn parse(data: &[u8]) -> Self {
        let date = |index: usize| date_in(data.get(index * DATE_SIZE..)?);
        Self {
            first_hour: date(0),
            now: date(1),
            first_day: date(2),
        }
    }
}
