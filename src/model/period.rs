//! Archives and the stretches of time that their records cover.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp, ToSpan};

use super::names::{coded, named};

coded! {
    pub enum Archive {
        Hourly = (0, "hourly"),
        Daily = (1, "daily"),
        Monthly = (2, "monthly"),
        Yearly = (3, "yearly"),
        Events = (4, "events"),
    }
}

named! {
    /// Which end of its period a record's stamp names.
    pub enum StampRule {
        Start = "start",
        End = "end",
    }
}

const HOUR: SignedDuration = SignedDuration::from_hours(1);

impl Archive {
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|archive| archive.code() == code)
    }

    /// Journals are looked at as often as the hourly archive.
    pub fn step(self) -> Span {
        match self {
            Self::Hourly | Self::Events => 1.hour(),
            Self::Daily => 1.day(),
            Self::Monthly => 1.month(),
            Self::Yearly => 1.year(),
        }
    }

    /// The start of the calendar hour, day, month or year that holds `time`.
    pub fn floor(self, time: DateTime) -> DateTime {
        match self {
            Self::Hourly | Self::Events => time.date().at(time.hour(), 0, 0, 0),
            Self::Daily => time.start_of_day(),
            Self::Monthly => time.first_of_month().start_of_day(),
            Self::Yearly => time.first_of_year().start_of_day(),
        }
    }
}

/// In the meter's wall time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    pub start: DateTime,
    pub end: DateTime,
}

impl Period {
    /// The period of a record with this stamp. A `report_day` above 1 ends each month with that
    /// day.
    pub fn of(archive: Archive, stamp: DateTime, rule: StampRule, report_day: u8) -> Self {
        match rule {
            StampRule::Start if archive == Archive::Monthly && report_day > 1 => {
                Self::report_month(stamp.date(), report_day)
            }
            StampRule::Start => {
                let start = archive.floor(stamp);
                let end = start.saturating_add(archive.step());
                Self { start, end }
            }
            StampRule::End => Self::ending_at(archive, stamp),
        }
    }

    /// The month that ends with `report_day` of the calendar month of `date`.
    pub fn report_month(date: Date, report_day: u8) -> Self {
        let month = date.first_of_month();
        let month_before = month.saturating_sub(1.month());
        Self {
            start: end_of_report_day(month_before, report_day),
            end: end_of_report_day(month, report_day),
        }
    }

    fn ending_at(archive: Archive, stamp: DateTime) -> Self {
        let mut end = Archive::Hourly.floor(stamp);
        let closes_day = archive != Archive::Hourly && stamp.hour() == 23;
        let closes_hour = stamp.minute() == 59;
        if closes_day || closes_hour {
            end = end.saturating_add(HOUR);
        }
        let start = end.saturating_sub(archive.step());
        Self { start, end }
    }

    /// Whether a timer that counted `hours` stood still for some of the period.
    pub fn is_longer_than(self, hours: f64) -> bool {
        let seconds = self.end.duration_since(self.start).as_secs_f64();
        Self::falls_short(hours, seconds / 3600.0)
    }

    /// As [`Self::is_longer_than`], for a period of so many hours.
    pub fn falls_short(hours_counted: f64, period_hours: f64) -> bool {
        /// Timers count whole minutes, and a clock may have been corrected.
        const ALLOWED_HOURS: f64 = 121.0 / 3600.0;
        period_hours > hours_counted + ALLOWED_HOURS
    }

    /// Start and end in UTC. `repeated` picks the second of two like hours when summer time ends.
    pub fn in_utc(
        self,
        archive: Archive,
        rule: StampRule,
        zone: &TimeZone,
        repeated: bool,
    ) -> (Timestamp, Timestamp) {
        let instant_of_hour = if repeated { later_instant } else { instant };
        match (archive, rule) {
            (Archive::Hourly, StampRule::Start) => {
                let start = instant_of_hour(self.start, zone);
                (start, shifted(start, HOUR))
            }
            (Archive::Hourly, StampRule::End) => {
                let end = instant_of_hour(self.end, zone);
                (shifted(end, -HOUR), end)
            }
            _ => (instant(self.start, zone), instant(self.end, zone)),
        }
    }
}

/// A month that is shorter than the report day ends with its last.
fn end_of_report_day(first_of_month: Date, report_day: u8) -> DateTime {
    let days = i64::from(report_day).min(i64::from(first_of_month.days_in_month()));
    first_of_month.saturating_add(days.days()).into()
}

/// The moment that a wall time names, or the first if it names two. A skipped one counts as if not
/// skipped.
pub fn instant(time: DateTime, zone: &TimeZone) -> Timestamp {
    let ambiguous = zone.to_ambiguous_timestamp(time);
    ambiguous.compatible().unwrap_or(Timestamp::MAX)
}

/// As [`instant`], but the second of two.
fn later_instant(time: DateTime, zone: &TimeZone) -> Timestamp {
    let ambiguous = zone.to_ambiguous_timestamp(time);
    ambiguous.later().unwrap_or(Timestamp::MAX)
}

/// The meter's clock minus the gateway's, in seconds. In the hour that comes twice, the nearer
/// reading of the meter's clock counts.
pub fn clock_offset(meter_time: DateTime, zone: &TimeZone, now: Timestamp) -> i64 {
    let earlier = instant(meter_time, zone).as_second() - now.as_second();
    let later = later_instant(meter_time, zone).as_second() - now.as_second();
    if earlier.abs() <= later.abs() {
        earlier
    } else {
        later
    }
}

/// A meter writes an hour's record within this time of the hour's end.
pub const WRITTEN_WITHIN: SignedDuration = SignedDuration::from_mins(5);

/// A clock offset, in seconds, that points to a wrong time zone rather than to drift.
pub const BEYOND_DRIFT: i64 = 30 * 60;

/// False on a host that has started without a clock, and so believes itself to be in 1970.
pub fn clock_is_set(now: Timestamp) -> bool {
    const START_OF_2025: i64 = 1_735_689_600;
    now.as_second() >= START_OF_2025
}

pub fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.saturating_add(by).unwrap_or(time)
}

pub fn whole_seconds(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

/// Reads a bound that a user typed: an instant with an offset, or a date or wall time in `zone`.
pub fn parse_time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    let text = text.trim();
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    if let Ok(wall_time) = text.parse() {
        return Ok(instant(wall_time, zone));
    }
    Err(format!(
        "`{}` is no time; write 2026-01-15, 2026-01-15T11:00 or 2026-01-15T06:00:00Z",
        text.escape_debug()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(archive: Archive, stamp: &str, rule: StampRule, report_day: u8) -> String {
        let period = Period::of(archive, stamp.parse().unwrap(), rule, report_day);
        format!(
            "{} {}",
            period.start.strftime("%F %H"),
            period.end.strftime("%F %H")
        )
    }

    #[test]
    fn a_stamp_names_the_period_by_its_rule() {
        use {Archive::*, StampRule::*};
        assert_eq!(
            period(Hourly, "2026-01-15T14:00", Start, 1),
            "2026-01-15 14 2026-01-15 15"
        );
        assert_eq!(
            period(Hourly, "2026-01-15T23:00", End, 1),
            "2026-01-15 22 2026-01-15 23"
        );
        assert_eq!(
            period(Daily, "2026-01-15T23:00", Start, 1),
            "2026-01-15 00 2026-01-16 00"
        );
        assert_eq!(
            period(Daily, "2026-01-15T23:00", End, 1),
            "2026-01-15 00 2026-01-16 00"
        );
        assert_eq!(
            period(Daily, "2026-01-15T00:00", End, 1),
            "2026-01-14 00 2026-01-15 00"
        );
        assert_eq!(
            period(Monthly, "2026-03-31T23:00", End, 1),
            "2026-03-01 00 2026-04-01 00"
        );
        assert_eq!(
            period(Monthly, "2026-03-31T23:00", Start, 1),
            "2026-03-01 00 2026-04-01 00"
        );
        assert_eq!(
            period(Monthly, "2026-03-25T00:00", Start, 25),
            "2026-02-26 00 2026-03-26 00"
        );
        assert_eq!(
            period(Monthly, "2026-03-01T00:00", Start, 31),
            "2026-03-01 00 2026-04-01 00"
        );
    }

    #[test]
    fn the_hour_that_comes_twice_has_two_places_in_utc() {
        let berlin = TimeZone::get("Europe/Berlin").unwrap();
        let period = Period::of(
            Archive::Hourly,
            "2025-10-26T02:00".parse().unwrap(),
            StampRule::Start,
            1,
        );
        let utc = |repeated| {
            let (start, end) = period.in_utc(Archive::Hourly, StampRule::Start, &berlin, repeated);
            format!("{start} {end}")
        };
        assert_eq!(utc(false), "2025-10-26T00:00:00Z 2025-10-26T01:00:00Z");
        assert_eq!(utc(true), "2025-10-26T01:00:00Z 2025-10-26T02:00:00Z");
        assert_eq!(
            clock_offset(
                "2025-10-26T02:30:02".parse().unwrap(),
                &berlin,
                "2025-10-26T01:30Z".parse().unwrap()
            ),
            2
        );
    }
}
