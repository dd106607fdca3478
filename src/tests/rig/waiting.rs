//! Waits for what a gateway does in its own time.

use std::time::Duration;

use tokio::time::{Instant, sleep};

/// Only a failing test waits this long.
pub(super) const PATIENCE: Duration = Duration::from_secs(300);
const SHORTEST_REST: Duration = Duration::from_millis(5);
const LONGEST_REST: Duration = Duration::from_secs(1);

/// Waits until `check` passes, and fails with what it last said.
pub async fn eventually<T>(mut check: impl AsyncFnMut() -> Result<T, String>) -> T {
    let began = Instant::now();
    loop {
        let why = match check().await {
            Ok(value) => return value,
            Err(why) => why,
        };
        let waited = began.elapsed();
        assert!(waited <= PATIENCE, "{why}");
        sleep((waited / 2).clamp(SHORTEST_REST, LONGEST_REST)).await;
    }
}

pub fn expect(holds: bool, what: impl ToString) -> Result<(), String> {
    if holds { Ok(()) } else { Err(what.to_string()) }
}
