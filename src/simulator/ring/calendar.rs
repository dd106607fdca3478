//! Wall time as a count of seconds, and the archive periods that divide it.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

/// Seconds of wall time since 2000 began.
pub type Seconds = i64;

pub const HOUR: Seconds = 3600;
pub const DAY: Seconds = 24 * HOUR;
const EPOCH: DateTime = date(2000, 1, 1).at(0, 0, 0, 0);

pub fn seconds(time: DateTime) -> Seconds {
    time.duration_since(EPOCH).as_secs()
}

pub fn civil(time: Seconds) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(time))
}

/// Two-digit year, month, day, hour, minute and second.
pub fn stamp(time: Seconds) -> [u8; 6] {
    let time = civil(time);
    let year = time.year().rem_euclid(100) as i8;
    [
        year,
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
    ]
    .map(i8::cast_unsigned)
}

pub fn from_stamp(stamp: [u8; 6]) -> Option<Seconds> {
    let [year, month, day, hour, minute, second] = stamp.map(u8::cast_signed);
    let time = DateTime::new(2000 + i16::from(year), month, day, hour, minute, second, 0).ok()?;
    (0..100).contains(&year).then(|| seconds(time))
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
            Self::Month => {
                let (year, month) = (
                    number.div_euclid(12) as i16,
                    number.rem_euclid(12) as i8 + 1,
                );
                let first = Date::new(year, month, 1).unwrap_or(Date::MAX);
                let length = i64::from(first.days_in_month());
                let days = if report_day > 1 {
                    length.min(report_day.into())
                } else {
                    length
                };
                seconds(first.into()) + days * DAY
            }
        }
    }

    /// The number of the last period that is over at `time`.
    pub fn last_ended(self, time: Seconds, report_day: u8) -> i64 {
        match self {
            Self::Hour => time.div_euclid(HOUR),
            Self::Day => time.div_euclid(DAY),
            Self::Month => {
                let today = civil(time);
                let number = i64::from(today.year()) * 12 + i64::from(today.month()) - 1;
                number - i64::from(self.end(number, report_day) > time)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_month_ends_with_its_report_day_or_else_with_its_last_day() {
        let time = seconds(date(2024, 3, 10).at(8, 0, 0, 0));
        let last_end =
            |day| civil(Period::Month.end(Period::Month.last_ended(time, day), day)).date();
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
