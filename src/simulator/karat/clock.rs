//! The clock and the two ways to change it (3.4). A change that the rules forbid is acknowledged and not made.

use std::ops::RangeInclusive;

use super::faults::CLOCK_SET;
use super::{Exception, Karat};
use crate::simulator::history::period::{
    HOUR, Period, Seconds, date_fields, valid_time, wall_time,
};

/// Clear of the hour's turn, when records are written.
const SAFE_MINUTES: RangeInclusive<u8> = 2..=58;
const LARGEST_CORRECTION: u16 = 10;

impl Karat {
    pub(super) fn clock_bytes(&self) -> Vec<u8> {
        let [_, month, day, hour, minute, second] = date_fields(self.history.clock());
        let time = wall_time(self.history.clock());
        let weekday = time.weekday().to_monday_one_offset().cast_unsigned();
        [
            &[second, minute, hour, day, weekday, month][..],
            &time.year().to_le_bytes(),
        ]
        .concat()
    }

    pub(super) fn write_clock(&mut self, bytes: [u8; 8]) -> Result<(), Exception> {
        let [second, minute, hour, day, _weekday, month, year @ ..] = bytes;
        let year = Some(i16::from_le_bytes(year)).filter(|year| (2000..2100).contains(year));
        // No code is listed for a bad value; in standard Modbus it is this one.
        let time = year
            .and_then(|year| valid_time(year, [month, day, hour, minute, second]))
            .ok_or(Exception::Count)?;
        if self.test_mode {
            self.move_clock(time);
        } else if SAFE_MINUTES.contains(&minute) {
            // A working meter keeps its date and hour.
            self.move_clock(self.history.clock().div_euclid(HOUR) * HOUR + time.rem_euclid(HOUR));
        }
        Ok(())
    }

    pub(super) fn correct_clock(&mut self, shift: i16) {
        let clock = self.history.clock();
        let [.., minute, _] = date_fields(clock);
        let today = Some(Period::Day.number(clock, 1));
        if shift.unsigned_abs() <= LARGEST_CORRECTION
            && SAFE_MINUTES.contains(&minute)
            && self.corrected_on != today
        {
            self.corrected_on = today;
            self.move_clock(clock + Seconds::from(shift));
        }
    }

    fn move_clock(&mut self, time: Seconds) {
        self.history.set_clock(time);
        self.log(CLOCK_SET);
        self.changes += 1;
    }
}
