//! The one place where the collector reads the time.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::time::Instant;

/// One moment, by both clocks.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// For intervals. It never jumps.
    pub instant: Instant,
    /// For what users see, and for the meters' clocks. It may be unset, and it may jump.
    pub utc: Timestamp,
}

#[derive(Clone)]
pub struct Clocks {
    utc: Arc<dyn Fn() -> Timestamp + Send + Sync>,
}

impl Clocks {
    pub fn system() -> Self {
        Self::with_utc(Timestamp::now)
    }

    pub fn with_utc(utc: impl Fn() -> Timestamp + Send + Sync + 'static) -> Self {
        Self { utc: Arc::new(utc) }
    }

    pub fn now(&self) -> Now {
        Now {
            instant: Instant::now(),
            utc: (self.utc)(),
        }
    }
}
