//! When the gateway may correct a meter's clock unasked.

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};
use tokio::time::Instant;

use crate::model::Archive;
use crate::model::period::clock_is_set;

/// In seconds.
const SMALLEST_OFFSET: i64 = 5;
const BETWEEN_TRIES: SignedDuration = SignedDuration::from_hours(24);

/// A host without a clock of its own starts with the time at which it stopped, and may wait hours
/// for its network. Until then a meter that is right looks wrong.
const OFFSET_MUST_STAND: Duration = Duration::from_hours(6);
/// By so many seconds two readings of one offset may differ, as replies take their time.
const READING_ERROR: u64 = 10;
/// The worst clock gains or loses a second in so many.
const WORST_DRIFT: u64 = 1000;

/// An offset that every poll has shown from `since` to `until`. A step of either clock ends it.
#[derive(Clone, Copy, Debug)]
pub struct StandingOffset {
    /// In seconds, as first seen.
    offset: i64,
    since: Instant,
    until: Instant,
}

impl StandingOffset {
    /// What stands after a poll that shows `offset`. `None` for a clock that is right.
    pub fn after_poll(earlier: Option<Self>, offset: i64, now: Instant) -> Option<Self> {
        if offset.abs() < SMALLEST_OFFSET {
            return None;
        }
        match earlier {
            Some(earlier) if earlier.agrees_with(offset, now) => Some(Self {
                until: now,
                ..earlier
            }),
            _ => Some(Self {
                offset,
                since: now,
                until: now,
            }),
        }
    }

    /// Whether the meter can be blamed for this `offset`, and not the host.
    pub fn vouches_for(self, offset: i64, now: Instant) -> bool {
        self.until - self.since >= OFFSET_MUST_STAND && self.agrees_with(offset, now)
    }

    fn agrees_with(self, offset: i64, now: Instant) -> bool {
        let drift = (now - self.since).as_secs() / WORST_DRIFT;
        self.offset.abs_diff(offset) <= READING_ERROR + drift
    }
}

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

    /// Whether the last of these offsets may be corrected. Each comes with its poll's hour.
    fn last_has_stood(polls: &[(u64, i64)]) -> bool {
        let start = Instant::now();
        let mut standing = None;
        let mut has_stood = false;
        for &(hour, offset) in polls {
            let now = start + Duration::from_hours(hour);
            standing = StandingOffset::after_poll(standing, offset, now);
            has_stood = standing.is_some_and(|standing| standing.vouches_for(offset, now));
        }
        has_stood
    }

    #[test]
    fn an_offset_must_stand_for_six_hours_and_a_step_of_either_clock_begins_them_anew() {
        assert!(!last_has_stood(&[(0, 1200), (5, 1200)]));
        assert!(last_has_stood(&[(0, 1200), (6, 1200)]));
        assert!(!last_has_stood(&[(0, 20), (5, 20), (6, 1220)]));
        assert!(!last_has_stood(&[(0, 8), (3, 0), (6, 8)]));
    }

    #[test]
    fn the_offset_of_a_meter_that_calls_once_a_day_stands_though_it_drifts() {
        assert!(last_has_stood(&[(0, 60), (24, 90)]));
    }

    #[test]
    fn a_gateway_that_starts_in_1970_sets_no_clock() {
        assert!(!allowed("1970-01-01T00:30:00Z", 90, None));
    }
}
