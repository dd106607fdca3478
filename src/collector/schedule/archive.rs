//! When an archive is worth another look, by the meter's own clock.

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::{SignedDuration, ToSpan};
use tokio::time::Instant;

use crate::model::Archive;

/// A meter needs a moment to write the record of a period that has closed.
const GRACE: SignedDuration = SignedDuration::from_secs(10);
const QUICK_RETRIES: u32 = 2;
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(600);
/// A meter that answers, and answers no, is left in peace but for its new records.
const LONGEST_RETRY_OF_REFUSAL: Duration = Duration::from_hours(24);
/// After so many downloads that got no further, which take two minutes or three calls, a record
/// that does not come is passed over.
const STALLS_BEFORE_PASSING: u32 = 8;
const FIRST_WAIT_FOR_RECORD: Duration = Duration::from_secs(60);
const LONGEST_WAIT_FOR_RECORD: Duration = Duration::from_secs(3600);

/// Why a download failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DownloadFailure {
    Silence,
    /// The meter refused, or its reply made no sense.
    Refusal,
    Store,
}

#[derive(Clone, Debug)]
pub struct ArchiveSchedule {
    pub archive: Archive,
    /// The period in which it was last read as far as the meter would go.
    read_in: Option<DateTime>,
    retry_at: Option<Instant>,
    /// Downloads in a row that failed.
    failures: u32,
    /// As `failures`, but only those at the meter, and counted on through [`Self::renew`].
    stalls: u32,
    /// Downloads in a row that did not bring the record of the last period.
    waits: u32,
}

impl ArchiveSchedule {
    pub fn new(archive: Archive) -> Self {
        Self {
            archive,
            read_in: None,
            retry_at: None,
            failures: 0,
            stalls: 0,
            waits: 0,
        }
    }

    /// A month or a year may end on any report day, so those archives are looked at daily.
    fn rhythm(&self) -> Archive {
        match self.archive {
            Archive::Hourly | Archive::Events => Archive::Hourly,
            Archive::Daily | Archive::Monthly | Archive::Yearly => Archive::Daily,
        }
    }

    fn period_at(&self, meter_time: DateTime) -> DateTime {
        self.rhythm().floor(meter_time.saturating_sub(GRACE))
    }

    pub fn due_at(&self, now: Instant, meter_time: DateTime) -> Instant {
        match self.retry_at {
            Some(retry_at) if self.read_in.is_none() => retry_at,
            Some(retry_at) => retry_at.min(self.next_record_at(now, meter_time)),
            None => self.next_record_at(now, meter_time),
        }
    }

    /// When the meter has a record that has not been looked for.
    fn next_record_at(&self, now: Instant, meter_time: DateTime) -> Instant {
        let period = self.period_at(meter_time);
        if self.read_in != Some(period) {
            return now;
        }
        let written = period
            .saturating_add(self.rhythm().step())
            .saturating_add(GRACE);
        now + written.duration_since(meter_time).unsigned_abs()
    }

    /// It was read to its end, in a download that began at `began` by the meter's clock. Its
    /// newest record ends at `newest`.
    pub fn done(&mut self, now: Instant, began: DateTime, newest: Option<DateTime>) {
        let period = self.period_at(began);
        self.read_in = Some(period);
        self.failures = 0;
        self.stalls = 0;
        if newest.is_some_and(|end| self.awaits_record(period, end)) {
            let wait = doubled(FIRST_WAIT_FOR_RECORD, self.waits).min(LONGEST_WAIT_FOR_RECORD);
            self.retry_at = Some(now + wait);
            self.waits += 1;
        } else {
            self.retry_at = None;
            self.waits = 0;
        }
    }

    /// Some meters write a record minutes after its period. One that has written none for days is
    /// not waited for.
    fn awaits_record(&self, period: DateTime, newest_end: DateTime) -> bool {
        let has_record_each_period = self.archive == self.rhythm();
        has_record_each_period
            && newest_end < period
            && newest_end.saturating_add(2.days()) > period
    }

    /// A download has brought records, however it ends.
    pub fn made_progress(&mut self) {
        self.failures = 0;
        self.stalls = 0;
    }

    pub fn failed(&mut self, now: Instant, began: DateTime, failure: DownloadFailure) {
        self.failures += 1;
        if failure != DownloadFailure::Store {
            self.stalls += 1;
        }
        let mut longest = LONGEST_RETRY;
        self.read_in = None;
        if failure == DownloadFailure::Refusal {
            longest = LONGEST_RETRY_OF_REFUSAL;
            self.read_in = Some(self.period_at(began));
        }
        let wait = match self.failures.checked_sub(QUICK_RETRIES + 1) {
            Some(doublings) => doubled(FIRST_RETRY, doublings).min(longest),
            None => Duration::ZERO,
        };
        self.retry_at = Some(now + wait);
    }

    pub fn is_stalled(&self) -> bool {
        self.stalls >= STALLS_BEFORE_PASSING
    }

    /// Its quick retries have failed too, in one call or over several.
    pub fn keeps_failing(&self) -> bool {
        self.stalls > QUICK_RETRIES
    }

    pub fn has_failed(&self) -> bool {
        self.failures > 0
    }

    /// Makes it due at once.
    pub fn renew(&mut self) {
        *self = Self {
            stalls: self.stalls,
            ..Self::new(self.archive)
        };
    }
}

fn doubled(time: Duration, doublings: u32) -> Duration {
    time.saturating_mul(2u32.saturating_pow(doublings))
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_meter_that_always_refuses_is_asked_for_little_but_its_new_records() {
        let start = Instant::now();
        let midnight = date(2026, 1, 15).at(0, 0, 0, 0);
        let mut daily = ArchiveSchedule::new(Archive::Daily);
        let mut now = start;
        let mut tries_by_day = [0; 3];
        while now - start < Duration::from_hours(3 * 24) {
            let meter_time = midnight + (now - start);
            tries_by_day[meter_time.day() as usize - 15] += 1;
            daily.failed(now, meter_time, DownloadFailure::Refusal);
            now = daily.due_at(now, meter_time);
        }
        assert!(tries_by_day[0] < 24, "{tries_by_day:?}");
        assert!((1..=2).contains(&tries_by_day[2]), "{tries_by_day:?}");
    }

    #[test]
    fn an_archive_is_due_ten_seconds_after_its_period_closes_by_the_meters_clock() {
        let now = Instant::now();
        let at = |hour, minute, second| date(2026, 1, 15).at(hour, minute, second, 0);
        let mut hourly = ArchiveSchedule::new(Archive::Hourly);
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
