//! Archive periods, numbered so that the records between two moments can be counted without being listed.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

/// Wall time, in seconds since 1970 began.
pub type Seconds = i64;

pub const HOUR: Seconds = 3600;
pub const DAY: Seconds = 24 * HOUR;
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

pub fn seconds(time: DateTime) -> Seconds {
    time.duration_since(EPOCH).as_secs()
}

pub fn wall_time(time: Seconds) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(time))
}

/// The time that a request spells out, if there is such a time.
pub fn valid_time(year: i16, [month, day, hour, minute, second]: [u8; 5]) -> Option<Seconds> {
    DateTime::new(
        year,
        month as i8,
        day as i8,
        hour as i8,
        minute as i8,
        second as i8,
        0,
    )
    .ok()
    .map(seconds)
}

/// Two-digit year, month, day, hour, minute and second.
pub fn date_fields(time: Seconds) -> [u8; 6] {
    let time = wall_time(time);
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Hour,
    Day,
    Month,
    Year,
}

impl Period {
    pub const ALL: [Self; 4] = [Self::Hour, Self::Day, Self::Month, Self::Year];

    pub fn of_archive(name: &str) -> Option<Self> {
        match name {
            "hourly" => Some(Self::Hour),
            "daily" => Some(Self::Day),
            "monthly" => Some(Self::Month),
            "yearly" => Some(Self::Year),
            _ => None,
        }
    }

    /// Which period holds `time`. A month turns as `report_day` begins.
    pub fn number(self, time: Seconds, report_day: i8) -> i64 {
        match self {
            Self::Hour => time.div_euclid(HOUR),
            Self::Day => time.div_euclid(DAY),
            Self::Month => {
                let time = wall_time(time);
                i64::from(time.year()) * 12 + i64::from(time.month())
                    - 1
                    - i64::from(time.day() < report_day)
            }
            Self::Year => wall_time(time).year().into(),
        }
    }

    pub fn start(self, number: i64, report_day: i8) -> Seconds {
        let midnight = |year: i64, month: i64, day| {
            seconds(
                Date::new(year as i16, month as i8, day)
                    .unwrap_or(Date::MAX)
                    .at(0, 0, 0, 0),
            )
        };
        match self {
            Self::Hour => number * HOUR,
            Self::Day => number * DAY,
            Self::Month => midnight(number.div_euclid(12), number.rem_euclid(12) + 1, report_day),
            Self::Year => midnight(number, 1, 1),
        }
    }
}

/// Which moment of its period a record is labelled with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stamp {
    Start,
    End,
    /// The start of the period's last hour, so that 23:00 closes a day.
    LastHour,
}

impl Stamp {
    pub fn of(self, (start, end): (Seconds, Seconds)) -> Seconds {
        match self {
            Self::Start => start,
            Self::End => end,
            Self::LastHour => end - HOUR,
        }
    }
}
