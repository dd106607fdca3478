//! The wall time of the simulated site.

use std::sync::Arc;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use parking_lot::Mutex;
use tokio::time::Instant;

/// A clock that can be frozen, sped up and pushed forward. Clones tell the same time.
#[derive(Clone, Debug)]
pub struct Clock(Arc<Mutex<Pace>>);

/// How the clock has run since its speed was last set.
#[derive(Debug)]
struct Pace {
    /// The wall time at `since`.
    start: DateTime,
    since: Instant,
    speed: f64,
}

impl Clock {
    /// The meters keep two-digit years, so the clock starts no earlier than this and stops at
    /// `LAST`.
    pub const FIRST: DateTime = date(2000, 1, 1).at(0, 0, 0, 0);
    pub const LAST: DateTime = date(2099, 12, 31).at(23, 59, 59, 0);

    /// `speed` is simulated seconds for each real one; 0 freezes the clock.
    pub fn new(start: DateTime, speed: f64) -> Self {
        let pace = Pace {
            start,
            since: Instant::now(),
            speed: speed.max(0.0),
        };
        Self(Arc::new(Mutex::new(pace)))
    }

    pub fn now(&self) -> DateTime {
        self.0.lock().time_at(Instant::now())
    }

    /// A negative step is ignored: the site's time never runs backwards. A meter's `clock_offset`
    /// can.
    pub fn advance(&self, step: SignedDuration) {
        let step = step.max(SignedDuration::ZERO);
        let mut pace = self.0.lock();
        pace.start = pace.start.saturating_add(step);
    }

    pub fn set_speed(&self, speed: f64) {
        let mut pace = self.0.lock();
        let now = Instant::now();
        *pace = Pace {
            start: pace.time_at(now),
            since: now,
            speed: speed.max(0.0),
        };
    }
}

impl Pace {
    fn time_at(&self, instant: Instant) -> DateTime {
        let seconds = instant.duration_since(self.since).as_secs_f64() * self.speed;
        // A time too long to be held is far beyond `LAST` anyway.
        let passed = SignedDuration::try_from_secs_f64(seconds).unwrap_or(SignedDuration::MAX);
        let time = self.start.saturating_add(passed);
        time.clamp(Clock::FIRST, Clock::LAST)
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
