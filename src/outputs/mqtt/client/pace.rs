//! Finds the rate that a throttling broker takes: halved at each refusal, and regained slowly.

use std::time::Duration;

use tokio::time::Instant;

const FIRST_GAP: Duration = Duration::from_millis(5);
const LONGEST_GAP: Duration = Duration::from_secs(2);
/// A timer keeps no shorter one, so from here on there is no gap.
const SHORTEST_GAP: Duration = Duration::from_millis(1);
/// Of the gap, with each message that is accepted.
const RECOVERY: f64 = 0.98;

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
        self.last_sent = now;
    }

    pub fn accepted(&mut self) {
        self.gap = self.gap.mul_f64(RECOVERY);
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
}
