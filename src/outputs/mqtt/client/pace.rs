//! Finds the rate that a throttling broker takes: halved at each refusal, and regained slowly.

use std::time::Duration;

use tokio::time::Instant;

const FIRST_GAP: Duration = Duration::from_millis(5);
const LONGEST_GAP: Duration = Duration::from_secs(2);
/// A timer keeps no shorter one, so from here on there is no gap.
const SHORTEST_GAP: Duration = Duration::from_millis(1);
/// Of the gap, with each message that is accepted.
const RECOVERY: f64 = 0.98;
/// Without a refusal, the gap also halves in this time: nothing says that QoS 0 is accepted.
const HALF_LIFE: Duration = Duration::from_secs(10);

pub struct Pace {
    /// Between two messages.
    gap: Duration,
    last_sent: Instant,
    slowed: Instant,
}

impl Pace {
    pub fn new(now: Instant) -> Self {
        Self {
            gap: Duration::ZERO,
            last_sent: now,
            slowed: now,
        }
    }

    pub fn next_turn(&self) -> Instant {
        self.last_sent + self.gap
    }

    pub fn sent(&mut self, now: Instant) {
        if !self.gap.is_zero() {
            let half_lives = (now - self.last_sent.max(self.slowed)).div_duration_f64(HALF_LIFE);
            self.shrink_gap(0.5_f64.powf(half_lives));
        }
        self.last_sent = now;
    }

    pub fn accepted(&mut self) {
        self.shrink_gap(RECOVERY);
    }

    fn shrink_gap(&mut self, factor: f64) {
        self.gap = self.gap.mul_f64(factor);
        if self.gap < SHORTEST_GAP {
            self.gap = Duration::ZERO;
        }
    }

    /// A message that left before the last slowing says nothing of the new rate.
    pub fn throttled(&mut self, sent: Instant, now: Instant) {
        if sent >= self.slowed {
            self.gap = (2 * self.gap).clamp(FIRST_GAP, LONGEST_GAP);
            self.slowed = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_of_refusals_slows_once_and_acceptance_ends_the_slowing() {
        let start = Instant::now();
        let later = start + Duration::from_secs(1);
        let mut pace = Pace::new(start);
        for _ in 0..100 {
            pace.throttled(start, later);
        }
        assert_eq!(pace.next_turn(), start + Duration::from_millis(5));
        pace.throttled(later, later);
        assert_eq!(pace.next_turn(), start + Duration::from_millis(10));
        // 0.98 to the power of 114 is just under a tenth.
        for _ in 0..114 {
            pace.accepted();
        }
        assert_eq!(pace.next_turn(), start);
    }

    #[test]
    fn time_alone_ends_the_slowing() {
        let start = Instant::now();
        let mut pace = Pace::new(start);
        pace.throttled(start, start);
        // Three half-lives take 5 ms to under one.
        let later = start + Duration::from_secs(30);
        pace.sent(later);
        assert_eq!(pace.next_turn(), later);
    }
}
