//! When the gateway may correct a meter's clock unasked.

use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};

use crate::model::Archive;
use crate::model::period::clock_is_set;

/// In seconds.
const SMALLEST_OFFSET: i64 = 5;
const BETWEEN_TRIES: SignedDuration = SignedDuration::from_hours(24);

/// At most once a day, and never across an hour's boundary: that would make the meter skip or
/// repeat a record.
pub fn may_correct_clock(
    now: Timestamp,
    wall_time: DateTime,
    offset: i64,
    last_try: Option<Timestamp>,
) -> bool {
    let shown = wall_time.saturating_add(SignedDuration::from_secs(offset));
    let is_same_hour = Archive::Hourly.floor(shown) == Archive::Hourly.floor(wall_time);
    clock_is_set(now)
        && offset.abs() >= SMALLEST_OFFSET
        && last_try.is_none_or(|last| now.duration_since(last) >= BETWEEN_TRIES)
        && is_same_hour
        && is_well_inside_hour(shown)
        && is_well_inside_hour(wall_time)
}

fn is_well_inside_hour(time: DateTime) -> bool {
    (2..=57).contains(&time.minute())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed(now: &str, offset: i64, last: Option<&str>) -> bool {
        let now: Timestamp = now.parse().unwrap();
        may_correct_clock(
            now,
            jiff::tz::TimeZone::UTC.to_datetime(now),
            offset,
            last.map(|last| last.parse().unwrap()),
        )
    }

    #[test]
    fn the_gateway_corrects_a_clock_once_a_day_and_within_the_hour() {
        assert!(allowed(
            "2026-01-15T07:30:00Z",
            90,
            Some("2026-01-14T07:29:00Z")
        ));
        assert!(!allowed(
            "2026-01-15T07:30:00Z",
            90,
            Some("2026-01-14T07:31:00Z")
        ));
        assert!(
            !allowed("2026-01-15T07:50:00Z", 900, None),
            "the meter is already in the next hour"
        );
        assert!(!allowed("2026-01-15T07:59:30Z", -20, None));
        assert!(!allowed("2026-01-15T07:30:00Z", 2, None));
    }

    #[test]
    fn a_gateway_that_starts_in_1970_sets_no_clock() {
        assert!(!allowed("1970-01-01T00:30:00Z", 90, None));
    }
}
