//! When a meter is polled next, and when it counts as offline.

use std::time::Duration;

use tokio::time::Instant;

use crate::live::Status;

const FAILED_POLLS: u32 = 3;
/// A meter that calls in does so at least once a day.
const BETWEEN_CALLS: Duration = Duration::from_secs(25 * 3600);
/// A meter with a long interval is not left that long after a failure.
const FIRST_RETRY: Duration = Duration::from_secs(60);
const MOST_DOUBLINGS: u32 = 4;
const LONGEST_BACKOFF: Duration = Duration::from_secs(300);
/// Asking over a link that is down costs no time on any bus.
const WHILE_LINK_IS_DOWN: Duration = Duration::from_secs(10);

/// The polls of different buses fall on common beats, because waking the processor costs more than
/// a poll.
pub fn whole_beats(time: Duration) -> Duration {
    const BEAT_MS: u64 = 100;
    Duration::from_millis(time.as_millis() as u64 / BEAT_MS * BEAT_MS)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PollFailure {
    Meter,
    Link,
    /// Another meter answers, so the last values are no longer this one's.
    WrongMeter,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Punctuality {
    OnTime,
    Late,
}

#[derive(Clone, Debug)]
pub struct Presence {
    interval: Duration,
    offline_after: Option<Duration>,
    calls_in: bool,
    pub status: Status,
    pub next_poll: Instant,
    /// Polls in a row that failed.
    failures: u32,
    /// The last good poll, or the start.
    heard: Instant,
}

impl Presence {
    pub fn new(
        interval: Duration,
        offline_after: Option<Duration>,
        calls_in: bool,
        first_poll: Instant,
    ) -> Self {
        Self {
            interval,
            offline_after,
            calls_in,
            status: Status::Unread,
            next_poll: first_poll,
            failures: 0,
            heard: first_poll,
        }
    }

    /// Whether a poll that begins now keeps its interval: within a tenth of it, or a tenth of a
    /// second. `None` for one that has no interval to keep.
    pub fn begin_poll(&mut self, now: Instant) -> Option<Punctuality> {
        let delay = now.saturating_duration_since(self.next_poll);
        // The first poll sets the phase, so that the meters of a bus fall due in turn.
        if self.status == Status::Unread {
            self.next_poll += whole_beats(delay);
        }
        if self.status != Status::Online || self.failures > 0 {
            return None;
        }
        let allowed = (self.interval / 10).max(Duration::from_millis(100));
        if delay <= allowed {
            Some(Punctuality::OnTime)
        } else {
            Some(Punctuality::Late)
        }
    }

    /// Whether a silent meter is worth the bus time of retries. One that is offline has them at
    /// every other poll: it may be asleep, and lose each first request.
    pub fn deserves_retries(&self) -> bool {
        self.calls_in || self.status == Status::Online || self.failures.is_multiple_of(2)
    }

    pub fn is_exhausted(&self) -> bool {
        self.failures >= FAILED_POLLS
    }

    /// Polls keep their phase, and one that was missed is not made up for.
    pub fn succeeded(&mut self, now: Instant) {
        self.status = Status::Online;
        self.failures = 0;
        self.heard = now;
        let overdue = now.saturating_duration_since(self.next_poll);
        let into_interval = overdue.as_nanos() % self.interval.as_nanos().max(1);
        self.next_poll = now + self.interval - Duration::from_nanos(into_interval as u64);
    }

    pub fn failed(&mut self, failure: PollFailure, now: Instant) {
        // Between calls there is no link, and that is no fault of the meter.
        let is_between_calls = self.calls_in && failure == PollFailure::Link;
        if !is_between_calls {
            self.failures = self.failures.saturating_add(1);
        }
        self.next_poll = now + self.wait_after(failure);
        let has_failed_enough = self.offline_after.is_none() && self.is_exhausted();
        if failure == PollFailure::WrongMeter || has_failed_enough {
            self.status = Status::Offline;
        }
        self.expire(now);
    }

    fn wait_after(&self, failure: PollFailure) -> Duration {
        // A call is short, and may be the only one of the day.
        if self.calls_in && !self.is_exhausted() {
            return Duration::ZERO;
        }
        if failure == PollFailure::Link {
            return self.interval.min(WHILE_LINK_IS_DOWN);
        }
        let doublings = self
            .failures
            .saturating_sub(FAILED_POLLS)
            .min(MOST_DOUBLINGS);
        let wait = self.interval.min(FIRST_RETRY) * (1 << doublings);
        wait.min(LONGEST_BACKOFF.max(self.interval))
    }

    /// A new call gives even a meter that had fallen silent two more polls.
    pub fn called(&mut self, now: Instant) {
        self.next_poll = now;
        self.failures = self.failures.min(1);
    }

    /// When it goes offline unless it is heard before.
    pub fn deadline(&self) -> Option<Instant> {
        if self.status == Status::Offline {
            return None;
        }
        match self.offline_after {
            Some(patience) if self.calls_in || self.failures > 0 => Some(self.heard + patience),
            None if self.calls_in => Some(self.heard + BETWEEN_CALLS),
            _ => None,
        }
    }

    pub fn has_expired(&self, now: Instant) -> bool {
        self.deadline().is_some_and(|deadline| deadline <= now)
    }

    pub fn expire(&mut self, now: Instant) {
        if self.has_expired(now) {
            self.status = Status::Offline;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn polls_keep_their_phase_however_long_each_takes() {
        let start = Instant::now();
        let mut meter = Presence::new(10 * SECOND, None, false, start);
        meter.succeeded(start + 3 * SECOND);
        assert_eq!(meter.next_poll, start + 10 * SECOND);
        meter.succeeded(start + 34 * SECOND);
        assert_eq!(meter.next_poll, start + 40 * SECOND);
    }

    #[test]
    fn a_meter_that_waited_for_its_first_turn_keeps_that_place_in_the_round() {
        let start = Instant::now();
        let mut meter = Presence::new(60 * SECOND, None, false, start);
        assert_eq!(
            meter.begin_poll(start + Duration::from_millis(20_030)),
            None
        );
        meter.succeeded(start + 21 * SECOND);
        assert_eq!(meter.next_poll, start + 80 * SECOND);
        assert_eq!(
            [86, 87].map(|at| meter.begin_poll(start + at * SECOND)),
            [Some(Punctuality::OnTime), Some(Punctuality::Late)]
        );
    }

    #[test]
    fn the_third_failure_is_offline_and_then_the_waits_double_up_to_a_limit() {
        let now = Instant::now();
        let mut meter = Presence::new(60 * SECOND, None, false, now);
        meter.succeeded(now);
        let mut seen = Vec::new();
        for _ in 0..7 {
            meter.failed(PollFailure::Meter, now);
            seen.push((meter.status, (meter.next_poll - now).as_secs()));
        }
        let on = Status::Online;
        let off = Status::Offline;
        assert_eq!(
            seen,
            [
                (on, 60),
                (on, 60),
                (off, 60),
                (off, 120),
                (off, 240),
                (off, 300),
                (off, 300)
            ]
        );
        assert!(!meter.deserves_retries());
    }

    #[test]
    fn offline_after_counts_time_instead_of_polls() {
        let start = Instant::now();
        let mut meter = Presence::new(SECOND, Some(300 * SECOND), false, start);
        meter.succeeded(start);
        for second in 1..10 {
            meter.failed(PollFailure::Meter, start + second * SECOND);
        }
        assert_eq!(
            (meter.status, meter.deadline()),
            (Status::Online, Some(start + 300 * SECOND))
        );
        meter.expire(start + 300 * SECOND);
        assert_eq!(meter.status, Status::Offline);
    }

    #[test]
    fn a_meter_that_calls_in_has_25_hours() {
        let start = Instant::now();
        let mut meter = Presence::new(SECOND, None, true, start);
        meter.succeeded(start);
        for _ in 0..5 {
            meter.failed(PollFailure::Link, start);
        }
        meter.expire(start + 89_999 * SECOND);
        assert_eq!(meter.status, Status::Online);
        meter.expire(start + 90_000 * SECOND);
        assert_eq!(meter.status, Status::Offline);
    }
}
