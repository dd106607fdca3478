//! Keeps a trouble that comes again and again from filling the log.

use std::time::{Duration, Instant};

const REPEAT_AFTER: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
pub struct Seldom(Option<Instant>);

impl Seldom {
    /// True the first time, and then once an hour.
    pub fn is_due(&mut self, now: Instant) -> bool {
        let is_due = self.0.is_none_or(|last| now >= last + REPEAT_AFTER);
        if is_due {
            self.0 = Some(now);
        }
        is_due
    }
}
