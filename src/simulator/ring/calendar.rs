//! Wall time as a count of seconds, and the archive periods that divide it.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

/// Seconds of wall time since 2000 began.
pub type Seconds = i64;

/// Two-digit year, month, day, hour, minute and second.
pub type Stamp = [u8; 6];

pub const MINUTE: Seconds = 60;
pub const HOUR: Seconds = 60 * MINUTE;
pub const DAY: Seconds = 24 * HOUR;

const FIRST_YEAR: i16 = 2000;
const EPOCH: DateTime = date(FIRST_YEAR, 1, 1).at(0, 0, 0, 0);
const MONTHS_PER_YEAR: i64 = 12;

pub fn seconds(time: DateTime) -> Seconds {
    time.duration_since(EPOCH).as_secs()
}

pub fn civil(time: Seconds) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(time))
}

pub fn stamp(time: Seconds) -> Stamp {
    let time = civil(time);
    let fields = [
        time.year().rem_euclid(100) as i8,
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
    ];
    fields.map(i8::cast_unsigned)
}

/// `None` if there is no such time.
pub fn from_stamp(stamp: Stamp) -> Option<Seconds> {
    let [year, month, day, hour, minute, second] = stamp.map(u8::cast_signed);
    if !(0..100).contains(&year) {
        return None;
    }
    let year = FIRST_YEAR + i16::from(year);
    // A meter's refusal has no room to say which field is wrong.
    let time = DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    Some(seconds(time))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Hour,
    Day,
    Month,
}

impl Period {
    pub fn of_archive(name: &str) -> Option<Self> {
        match name {
            "hourly" => Some(Self::Hour),
            "daily" => Some(Self::Day),
            "monthly" => Some(Self::Month),
            _ => None,
        }
    }

    /// When period `number` ends. Consecutive periods have consecutive numbers.
    pub fn end(self, number: i64, report_day: u8) -> Seconds {
        match self {
            Self::Hour => number * HOUR,
            Self::Day => number * DAY,
            Self::Month => month_end(number, report_day),
        }
    }

    /// The number of the last period that is over at `time`.
    pub fn last_ended(self, time: Seconds, report_day: u8) -> i64 {
        match self {
            Self::Hour => time.div_euclid(HOUR),
            Self::Day => time.div_euclid(DAY),
            Self::Month => last_ended_month(time, report_day),
        }
    }
}

/// Months are numbered from January of the year 0. A report day of 1 means calendar months.
fn month_end(number: i64, report_day: u8) -> Seconds {
    let year = number.div_euclid(MONTHS_PER_YEAR) as i16;
    let month = number.rem_euclid(MONTHS_PER_YEAR) as i8 + 1;
    // A month beyond the calendar never ends.
    let first_day = Date::new(year, month, 1).unwrap_or(Date::MAX);
    let mut days = i64::from(first_day.days_in_month());
    if report_day > 1 {
        days = days.min(report_day.into());
    }
    seconds(first_day.into()) + days * DAY
}

fn last_ended_month(time: Seconds, report_day: u8) -> i64 {
    let today = civil(time);
    let this_month = i64::from(today.year()) * MONTHS_PER_YEAR + i64::from(today.month()) - 1;
    if month_end(this_month, report_day) <= time {
        this_month
    } else {
        this_month - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_month_ends_with_its_report_day_or_else_with_its_last_day() {
        let time = seconds(date(2024, 3, 10).at(8, 0, 0, 0));
        let last_end = |report_day| {
            let month = Period::Month.last_ended(time, report_day);
            civil(Period::Month.end(month, report_day)).date()
        };
        assert_eq!(last_end(1), date(2024, 3, 1));
        assert_eq!(last_end(9), date(2024, 3, 10));
        assert_eq!(last_end(25), date(2024, 2, 26));
        assert_eq!(last_end(31), date(2024, 3, 1));
    }

    #[test]
    fn an_impossible_stamp_is_no_time() {
        assert_eq!(from_stamp([0, 1, 2, 0, 0, 1]), Some(86_401));
        assert_eq!(from_stamp([25, 2, 29, 0, 0, 0]), None);
        assert_eq!(from_stamp([0xFF, 1, 1, 0, 0, 0]), None);
    }
}
