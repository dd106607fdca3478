//! When the store is read next, and whether it keeps up.

use std::time::{Duration, Instant};

/// How long the store may take before whatever can go without it does so.
pub const STORE_PATIENCE: Duration = Duration::from_secs(1);
/// An import writes from another process, which no signal tells of.
const READ_EVERY: Duration = Duration::from_secs(2);

/// One read is awaited at a time. `since` is when the first read after the last good one began.
#[derive(Clone, Copy)]
enum LastRead {
    Succeeded,
    Pending { since: Instant },
    Failed { since: Instant },
}

pub struct Reads {
    last: LastRead,
    due: Instant,
    /// No read has come to the end of what the store can give.
    expects_more: bool,
}

impl Reads {
    pub fn new(now: Instant) -> Self {
        Self {
            last: LastRead::Succeeded,
            due: now,
            expects_more: true,
        }
    }

    pub fn is_due(&self, now: Instant) -> bool {
        let is_pending = matches!(self.last, LastRead::Pending { .. });
        !is_pending && self.due <= now
    }

    pub fn is_late(&self, now: Instant) -> bool {
        self.unanswered_since()
            .is_some_and(|since| since + STORE_PATIENCE <= now)
    }

    pub fn expects_more(&self) -> bool {
        self.expects_more
    }

    /// A read that is pending may have missed the change, so another follows it.
    pub fn store_changed(&mut self, now: Instant) {
        self.due = now;
    }

    pub fn begin(&mut self, now: Instant) {
        let since = self.unanswered_since().unwrap_or(now);
        self.last = LastRead::Pending { since };
        self.due = now + READ_EVERY;
    }

    pub fn succeeded_with_more_to_read(&mut self, now: Instant) {
        *self = Self::new(now);
    }

    pub fn succeeded_to_the_end(&mut self) {
        self.last = LastRead::Succeeded;
        self.expects_more = false;
    }

    pub fn failed(&mut self, now: Instant) {
        let since = self.unanswered_since().unwrap_or(now);
        self.last = LastRead::Failed { since };
        self.expects_more = false;
    }

    fn unanswered_since(&self) -> Option<Instant> {
        match self.last {
            LastRead::Succeeded => None,
            LastRead::Pending { since } | LastRead::Failed { since } => Some(since),
        }
    }
}
