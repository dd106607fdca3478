//! When a meter is polled next, and when it counts as offline. Pure: it is told the time.

use std::time::Duration;

use tokio::time::Instant;

use crate::live::Status;

const FAILED_POLLS: u32 = 3;
const BETWEEN_CALLS: Duration = Duration::from_secs(25 * 3600);
/// A meter with a long interval is not left that long after a failure.
const FIRST_RETRY: Duration = Duration::from_secs(60);
const LONGEST_BACKOFF: Duration = Duration::from_secs(300);
/// Asking over a link that is down costs no time on any bus.
const WHILE_LINK_IS_DOWN: Duration = Duration::from_secs(10);

/// The polls of different buses fall on common beats, because waking the processor costs more than a poll.
pub fn whole_beats(time: Duration) -> Duration {
    const BEAT_MS: u64 = 100;
    Duration::from_millis(time.as_millis() as u64 / BEAT_MS * BEAT_MS)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Meter,
    Link,
    /// Another meter answers, so the last values are no longer this one's.
    WrongMeter,
}

#[derive(Clone, Debug)]
pub struct Presence {
    interval: Duration,
    offline_after: Option<Duration>,
    calls_in: bool,
    pub status: Status,
    pub next_poll: Instant,
    pub failures: u32,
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

    /// Whether a poll that begins now keeps its interval: within a tenth of it, or a tenth of a second. `None` for one
    /// that has no interval to keep. The first poll sets the phase, so that the meters of a bus fall due in turn.
    pub fn begin_poll(&mut self, now: Instant) -> Option<bool> {
        let delay = now.saturating_duration_since(self.next_poll);
        if self.status == Status::Unread {
            self.next_poll += whole_beats(delay);
        }
        (self.status == Status::Online && self.failures == 0)
            .then(|| delay <= (self.interval / 10).max(Duration::from_millis(100)))
    }

    /// Whether a silent meter is worth the bus time of retries.
    pub fn deserves_retries(&self) -> bool {
        self.calls_in || self.status == Status::Online || self.failures == 0
    }

    pub fn is_exhausted(&self) -> bool {
        self.failures >= FAILED_POLLS
    }

    /// Polls keep their phase, and one that was missed is not made up for.
    pub fn succeeded(&mut self, now: Instant) {
        (self.status, self.failures, self.heard) = (Status::Online, 0, now);
        let behind = now.saturating_duration_since(self.next_poll).as_nanos()
            % self.interval.as_nanos().max(1);
        self.next_poll = now + self.interval - Duration::from_nanos(behind as u64);
    }

    pub fn failed(&mut self, failure: Failure, now: Instant) {
        // Between calls there is no link, and that is no fault of the meter.
        if !(self.calls_in && failure == Failure::Link) {
            self.failures = self.failures.saturating_add(1);
        }
        let doublings = self.failures.saturating_sub(FAILED_POLLS).min(4);
        self.next_poll = now
            + match failure {
                _ if self.calls_in && !self.is_exhausted() => Duration::ZERO,
                Failure::Link => self.interval.min(WHILE_LINK_IS_DOWN),
                _ => (self.interval.min(FIRST_RETRY) * (1 << doublings))
                    .min(LONGEST_BACKOFF.max(self.interval)),
            };
        if failure == Failure::WrongMeter || (self.offline_after.is_none() && self.is_exhausted()) {
            self.status = Status::Offline;
        }
        self.expire(now);
    }

    /// When it goes offline unless it is heard before.
    pub fn deadline(&self) -> Option<Instant> {
        let patience = self
            .offline_after
            .or(self.calls_in.then_some(BETWEEN_CALLS))?;
        (self.status != Status::Offline && (self.calls_in || self.failures > 0))
            .then(|| self.heard + patience)
    }

    pub fn expire(&mut self, now: Instant) {
        if self.deadline().is_some_and(|deadline| deadline <= now) {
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
            [Some(true), Some(false)]
        );
    }

    #[test]
    fn the_third_failure_is_offline_and_then_the_waits_double_up_to_a_limit() {
        let now = Instant::now();
        let mut meter = Presence::new(60 * SECOND, None, false, now);
        meter.succeeded(now);
        let seen: Vec<_> = std::iter::repeat_with(|| {
            meter.failed(Failure::Meter, now);
            (meter.status, (meter.next_poll - now).as_secs())
        })
        .take(7)
        .collect();
        let (on, off) = (Status::Online, Status::Offline);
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
        (1..10).for_each(|second| meter.failed(Failure::Meter, start + second * SECOND));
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
        (0..5).for_each(|_| meter.failed(Failure::Link, start));
        meter.expire(start + 89_999 * SECOND);
        assert_eq!(meter.status, Status::Online);
        meter.expire(start + 90_000 * SECOND);
        assert_eq!(meter.status, Status::Offline);
    }
}
