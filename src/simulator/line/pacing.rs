//! When the wire is busy, and when bytes are through it.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::faults::Faults;

/// Timers fire up to a millisecond late. Anything much longer is a stall, which is not made up for.
const MOST_MADE_UP: Duration = Duration::from_millis(5);

#[derive(Default)]
pub struct Pacing {
    /// When the last frame has left the wire.
    free_at: Option<Instant>,
    /// How late the last piece left. The next exchange is that much shorter, so that a long round
    /// keeps its pace.
    overrun: Duration,
}

impl Pacing {
    /// Whether a request at `arrived` follows the last frame too soon for the meters.
    pub fn is_too_soon(&self, faults: &Faults, arrived: Instant) -> bool {
        let Some(free_at) = self.free_at else {
            return false;
        };
        !faults.min_pause.is_zero() && arrived < free_at + faults.min_pause
    }

    /// Takes the wire for a request, and returns when its last byte is through.
    pub fn carry_request(&mut self, faults: &Faults, length: usize, arrived: Instant) -> Instant {
        let mut start = arrived.checked_sub(self.overrun).unwrap_or(arrived);
        self.overrun = Duration::ZERO;
        if let Some(free_at) = self.free_at {
            start = start.max(free_at);
        }
        self.carry(faults, length, start)
    }

    /// Takes the wire from `start`, and returns when the last byte is through.
    pub fn carry(&mut self, faults: &Faults, length: usize, start: Instant) -> Instant {
        let end = start + faults.wire_time(length);
        self.free_at = Some(end);
        end
    }

    /// Cuts short whatever would keep the wire busy beyond `time`.
    pub fn free_by(&mut self, time: Instant) {
        if let Some(free_at) = self.free_at {
            self.free_at = Some(free_at.min(time));
        }
    }

    pub fn note_departure(&mut self, faults: &Faults, due: Instant) {
        self.overrun = match faults.baud {
            Some(_) => due.elapsed().min(MOST_MADE_UP),
            None => Duration::ZERO,
        };
    }
}

/// Never ends without a deadline.
pub async fn wait_for(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}
