//! The clock and the two ways to change it (3.4). A change that the rules forbid is acknowledged
//! and not made.

use std::ops::{Range, RangeInclusive};

use super::exception::Exception;
use super::faults::Event;
use super::state::Karat;
use crate::simulator::history::period::{DAY, HOUR, Seconds, date_fields, valid_time, wall_time};

const YEARS: Range<i16> = 2000..2100;
/// Clear of the hour's turn, when records are written.
const SAFE_MINUTES: RangeInclusive<u8> = 2..=58;
/// In seconds.
const LARGEST_CORRECTION: u16 = 10;
/// Day 0 of month 0 is no date.
const DEAD_CLOCK: [u8; 8] = [0; 8];

impl Karat {
    pub fn clock_bytes(&self) -> [u8; 8] {
        if self.defects.dead_clock {
            return DEAD_CLOCK;
        }
        let clock = self.history.clock();
        let [_, month, day, hour, minute, second] = date_fields(clock);
        let time = wall_time(clock);
        let weekday = time.weekday().to_monday_one_offset().cast_unsigned();
        let [year_low, year_high] = time.year().to_le_bytes();
        [
            second, minute, hour, day, weekday, month, year_low, year_high,
        ]
    }

    pub fn write_clock(&mut self, bytes: [u8; 8]) -> Result<(), Exception> {
        let [second, minute, hour, day, _weekday, month, year @ ..] = bytes;
        let year = i16::from_le_bytes(year);
        if !YEARS.contains(&year) {
            return Err(Exception::Count);
        }
        let time = valid_time(year, [month, day, hour, minute, second]).ok_or(Exception::Count)?;
        if self.test_mode {
            self.defects.dead_clock = false;
            self.move_clock(time);
        } else if SAFE_MINUTES.contains(&minute) && !self.defects.dead_clock {
            // A working meter keeps its date and hour, so this cannot mend a dead clock.
            let start_of_hour = self.history.clock().div_euclid(HOUR) * HOUR;
            self.move_clock(start_of_hour + time.rem_euclid(HOUR));
        }
        Ok(())
    }

    /// Moves the clock by a few seconds, at most once a day.
    pub fn correct_clock(&mut self, shift: i16) {
        let clock = self.history.clock();
        let [.., minute, _second] = date_fields(clock);
        let today = clock.div_euclid(DAY);
        let is_allowed = shift.unsigned_abs() <= LARGEST_CORRECTION
            && SAFE_MINUTES.contains(&minute)
            && !self.defects.dead_clock
            && self.corrected_on != Some(today);
        if is_allowed {
            self.corrected_on = Some(today);
            self.move_clock(clock + Seconds::from(shift));
        }
    }

    fn move_clock(&mut self, time: Seconds) {
        self.history.set_clock(time);
        self.log(Event::ClockSet);
        self.changes += 1;
    }
}
