//! The wall time of the simulated site.

use std::sync::Arc;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use parking_lot::Mutex;
use tokio::time::Instant;

/// A clock that can be frozen, sped up and pushed forward. Clones tell the same time.
#[derive(Clone, Debug)]
pub struct Clock(Arc<Mutex<Run>>);

/// A stretch of time at one speed.
#[derive(Debug)]
struct Run {
    from: DateTime,
    since: Instant,
    speed: f64,
}

impl Clock {
    /// The meters keep two-digit years, so the clock starts no earlier than this and stops at `LAST`.
    pub const FIRST: DateTime = date(2000, 1, 1).at(0, 0, 0, 0);
    pub const LAST: DateTime = date(2099, 12, 31).at(23, 59, 59, 0);

    /// `speed` is simulated seconds for each real one; 0 freezes the clock.
    pub fn new(start: DateTime, speed: f64) -> Self {
        Self(Arc::new(Mutex::new(Run {
            from: start,
            since: Instant::now(),
            speed: speed.max(0.0),
        })))
    }

    pub fn now(&self) -> DateTime {
        self.0.lock().at(Instant::now())
    }

    /// A negative step is ignored: the site's time never runs backwards. A meter's `clock_offset` can.
    pub fn advance(&self, step: SignedDuration) {
        let mut run = self.0.lock();
        run.from = run.from.saturating_add(step.max(SignedDuration::ZERO));
    }

    pub fn set_speed(&self, speed: f64) {
        let mut run = self.0.lock();
        let since = Instant::now();
        *run = Run {
            from: run.at(since),
            since,
            speed: speed.max(0.0),
        };
    }
}

impl Run {
    fn at(&self, instant: Instant) -> DateTime {
        let seconds = instant.duration_since(self.since).as_secs_f64() * self.speed;
        let passed = SignedDuration::try_from_secs_f64(seconds).unwrap_or(SignedDuration::MAX);
        self.from
            .saturating_add(passed)
            .clamp(Clock::FIRST, Clock::LAST)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_change_of_speed_keeps_the_time_already_passed() {
        let clock = Clock::new(date(2026, 1, 15).at(0, 0, 0, 0), 3600.0);
        tokio::time::advance(Duration::from_secs(2)).await;
        clock.set_speed(0.0);
        tokio::time::advance(Duration::from_secs(5)).await;
        clock.advance(SignedDuration::from_mins(30));
        clock.advance(SignedDuration::from_hours(-9));
        assert_eq!(clock.now(), date(2026, 1, 15).at(2, 30, 0, 0));
    }

    #[tokio::test(start_paused = true)]
    async fn the_clock_stops_at_the_end_of_the_century() {
        let clock = Clock::new(date(2026, 1, 15).at(0, 0, 0, 0), 1e300);
        tokio::time::advance(Duration::from_secs(1)).await;
        assert_eq!(clock.now(), date(2099, 12, 31).at(23, 59, 59, 0));
    }
}
