//! Archive periods, numbered so that the records between two moments can be counted without being
//! listed.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

/// Wall time, in seconds since 1970 began.
pub type Seconds = i64;

pub const MINUTE: Seconds = 60;
pub const HOUR: Seconds = 60 * MINUTE;
pub const DAY: Seconds = 24 * HOUR;
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

/// The report day of a meter whose months are the calendar's.
pub const FIRST_OF_MONTH: i8 = 1;

pub fn seconds(time: DateTime) -> Seconds {
    time.duration_since(EPOCH).as_secs()
}

pub fn wall_time(time: Seconds) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(time))
}

/// The time that a request spells out, if there is such a time.
pub fn valid_time(year: i16, fields: [u8; 5]) -> Option<Seconds> {
    let [month, day, hour, minute, second] = fields.map(u8::cast_signed);
    // A meter's refusal cannot say which field was wrong.
    let time = DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    Some(seconds(time))
}

/// Two-digit year, month, day, hour, minute and second.
pub fn date_fields(time: Seconds) -> [u8; 6] {
    let time = wall_time(time);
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

/// From `start` up to `end`.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: Seconds,
    pub end: Seconds,
}

impl Span {
    pub fn length(self) -> Seconds {
        self.end - self.start
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Period {
    Hour,
    Day,
    Month,
    Year,
}

impl Period {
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
            Self::Month => month_number(wall_time(time), report_day),
            Self::Year => wall_time(time).year().into(),
        }
    }

    /// The time that the period of this number covers.
    pub fn span(self, number: i64, report_day: i8) -> Span {
        Span {
            start: self.start(number, report_day),
            end: self.start(number + 1, report_day),
        }
    }

    fn start(self, number: i64, report_day: i8) -> Seconds {
        match self {
            Self::Hour => number * HOUR,
            Self::Day => number * DAY,
            Self::Month => midnight(number.div_euclid(12), number.rem_euclid(12) + 1, report_day),
            Self::Year => midnight(number, 1, 1),
        }
    }
}

fn month_number(time: DateTime, report_day: i8) -> i64 {
    let calendar_month = i64::from(time.year()) * 12 + i64::from(time.month()) - 1;
    if time.day() < report_day {
        calendar_month - 1
    } else {
        calendar_month
    }
}

fn midnight(year: i64, month: i64, day: i8) -> Seconds {
    // Every month has its report day, so only a year beyond the calendar's last makes no date.
    let date = Date::new(year as i16, month as i8, day).unwrap_or(Date::MAX);
    seconds(date.at(0, 0, 0, 0))
}

/// A count of records for each archive.
#[derive(Clone, Copy, Debug, Default)]
pub struct PerPeriod {
    pub hour: u64,
    pub day: u64,
    pub month: u64,
    pub year: u64,
}

impl PerPeriod {
    pub fn of(&self, period: Period) -> u64 {
        match period {
            Period::Hour => self.hour,
            Period::Day => self.day,
            Period::Month => self.month,
            Period::Year => self.year,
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
    pub fn of(self, span: Span) -> Seconds {
        match self {
            Self::Start => span.start,
            Self::End => span.end,
            Self::LastHour => span.end - HOUR,
        }
    }
}
