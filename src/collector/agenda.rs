//! When each archive is worth another look. Pure: it is told the time, and the meter's own clock.

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::{SignedDuration, ToSpan};
use tokio::time::Instant;

use crate::model::Archive;

/// A meter needs a moment to write the record of a period that has closed.
const GRACE: SignedDuration = SignedDuration::from_secs(10);
const QUICK_RETRIES: u32 = 2;
const LONGEST_RETRY: Duration = Duration::from_secs(600);
const FIRST_WAIT_FOR_RECORD: Duration = Duration::from_secs(60);
const LONGEST_WAIT_FOR_RECORD: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug)]
pub struct Errand {
    pub archive: Archive,
    /// The period in which it was last read to its end.
    read_in: Option<DateTime>,
    retry_at: Option<Instant>,
    failures: u32,
    waits: u32,
}

impl Errand {
    pub fn new(archive: Archive) -> Self {
        Self {
            archive,
            read_in: None,
            retry_at: None,
            failures: 0,
            waits: 0,
        }
    }

    /// A month or a year may end on any report day, so those archives are looked at daily.
    fn rhythm(&self) -> Archive {
        if matches!(self.archive, Archive::Hourly | Archive::Events) {
            Archive::Hourly
        } else {
            Archive::Daily
        }
    }

    fn period_at(&self, meter_now: DateTime) -> DateTime {
        self.rhythm().floor(meter_now.saturating_sub(GRACE))
    }

    pub fn due_at(&self, now: Instant, meter_now: DateTime) -> Instant {
        let period = self.period_at(meter_now);
        let closes_in = period
            .saturating_add(self.rhythm().step())
            .saturating_add(GRACE)
            .duration_since(meter_now);
        let next_period = if self.read_in == Some(period) {
            now + closes_in.unsigned_abs()
        } else {
            now
        };
        match self.retry_at {
            Some(retry_at) if self.failures > 0 => retry_at,
            retry_at => retry_at.map_or(next_period, |retry_at| retry_at.min(next_period)),
        }
    }

    /// It was read to its end, in a look that began at `meter_then`; its newest record ends at `newest`.
    pub fn done(&mut self, now: Instant, meter_then: DateTime, newest: Option<DateTime>) {
        let period = self.period_at(meter_then);
        // Some meters write a record minutes after its period.
        let late = self.archive == self.rhythm()
            && newest.is_some_and(|end| end < period && end.saturating_add(2.days()) > period);
        self.retry_at = late.then(|| {
            now + (FIRST_WAIT_FOR_RECORD * (1 << self.waits.min(6))).min(LONGEST_WAIT_FOR_RECORD)
        });
        self.waits = if late { self.waits + 1 } else { 0 };
        (self.read_in, self.failures) = (Some(period), 0);
    }

    pub fn failed(&mut self, now: Instant, made_progress: bool) {
        self.failures = if made_progress { 1 } else { self.failures + 1 };
        let doublings = self.failures.checked_sub(QUICK_RETRIES + 1);
        self.retry_at = Some(
            now + doublings.map_or(Duration::ZERO, |count| {
                Duration::from_secs(2 << count.min(10)).min(LONGEST_RETRY)
            }),
        );
    }

    pub fn has_failed(&self) -> bool {
        self.failures > 0
    }

    /// Makes it due at once.
    pub fn renew(&mut self) {
        *self = Self::new(self.archive);
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn an_archive_is_due_ten_seconds_after_its_period_closes_by_the_meters_clock() {
        let (now, at) = (Instant::now(), |hour, minute, second| {
            date(2026, 1, 15).at(hour, minute, second, 0)
        });
        let mut hourly = Errand::new(Archive::Hourly);
        assert_eq!(hourly.due_at(now, at(9, 30, 0)), now);
        hourly.done(now, at(9, 30, 0), Some(at(9, 0, 0)));
        assert_eq!(
            hourly.due_at(now, at(9, 59, 0)) - now,
            Duration::from_secs(70)
        );
        assert_eq!(hourly.due_at(now, at(10, 0, 10)), now);

        hourly.done(now, at(10, 0, 10), Some(at(9, 0, 0)));
        assert_eq!(
            hourly.due_at(now, at(10, 0, 10)) - now,
            Duration::from_secs(60),
            "the record was not there yet"
        );
    }
}
