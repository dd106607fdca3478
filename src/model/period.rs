//! Archives and the stretches of time that their records cover.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp, ToSpan};

use super::names::named;

named! {
    /// A variant's position is its code in the store.
    pub enum Archive {
        Hourly = "hourly",
        Daily = "daily",
        Monthly = "monthly",
        Yearly = "yearly",
        Events = "events",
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
    /// The period of a record with this stamp. A `report_day` above 1 ends each month with that day.
    pub fn of(archive: Archive, stamp: DateTime, rule: StampRule, report_day: u8) -> Self {
        let step = archive.step();
        match rule {
            StampRule::Start if archive == Archive::Monthly && report_day > 1 => {
                let close = |month: Date| {
                    let days = i64::from(report_day).min(i64::from(month.days_in_month()));
                    DateTime::from(month.saturating_add(days.days()))
                };
                let month = stamp.date().first_of_month();
                Self {
                    start: close(month.saturating_sub(step)),
                    end: close(month),
                }
            }
            StampRule::Start => Self {
                start: archive.floor(stamp),
                end: archive.floor(stamp).saturating_add(step),
            },
            StampRule::End => {
                let mut end = Archive::Hourly.floor(stamp);
                // A stamp of 23:00 closes its day, and one of 59 minutes its hour.
                if (archive != Archive::Hourly && end.hour() == 23) || stamp.minute() == 59 {
                    end = end.saturating_add(HOUR);
                }
                Self {
                    start: end.saturating_sub(step),
                    end,
                }
            }
        }
    }

    /// Whether a timer that counted `hours` stood still for some of the period. Timers and clock steps are
    /// allowed two minutes.
    pub fn is_longer_than(self, hours: f64) -> bool {
        self.end.duration_since(self.start).as_secs_f64() > hours * 3600.0 + 121.0
    }

    /// Start and end in UTC. `repeated` picks the second of two like hours when summer time ends.
    pub fn in_utc(
        self,
        archive: Archive,
        rule: StampRule,
        zone: &TimeZone,
        repeated: bool,
    ) -> (Timestamp, Timestamp) {
        let hour_at = |time| instant(time, zone, repeated);
        match (archive, rule) {
            (Archive::Hourly, StampRule::Start) => {
                (hour_at(self.start), shifted(hour_at(self.start), HOUR))
            }
            (Archive::Hourly, StampRule::End) => {
                (shifted(hour_at(self.end), -HOUR), hour_at(self.end))
            }
            _ => (
                instant(self.start, zone, false),
                instant(self.end, zone, false),
            ),
        }
    }
}

/// The moment that a wall time names. Where it names two, `later` chooses; a skipped one counts as if not skipped.
pub fn instant(time: DateTime, zone: &TimeZone, later: bool) -> Timestamp {
    let ambiguous = zone.to_ambiguous_timestamp(time);
    let found = if later {
        ambiguous.later()
    } else {
        ambiguous.compatible()
    };
    found.unwrap_or(Timestamp::MAX)
}

/// The meter's clock minus the gateway's, in seconds.
pub fn clock_offset(meter_time: DateTime, zone: &TimeZone, now: Timestamp) -> i64 {
    let [first, second] =
        [false, true].map(|later| instant(meter_time, zone, later).as_second() - now.as_second());
    if first.abs() <= second.abs() {
        first
    } else {
        second
    }
}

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

/// Reads a bound that a user typed: an instant with an offset, or a date or wall time in `zone`.
pub fn parse_time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    let text = text.trim();
    text.parse()
        .or_else(|_| text.parse().map(|wall| instant(wall, zone, false)))
        .map_err(|_| {
            format!(
                "`{}` is no time; write 2026-01-15, 2026-01-15T11:00 or 2026-01-15T06:00:00Z",
                text.escape_debug()
            )
        })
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
