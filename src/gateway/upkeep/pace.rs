//! Keeps work that can wait from crowding out the rest.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::store::StoreError;

/// After a step, the rest of the gateway has this many times as long to itself.
const REST_FACTOR: u32 = 3;
const AFTER_FAILURE: Duration = Duration::from_secs(30);

/// Takes one step, and rests. `None` after a failure, which is logged as one to do `what`.
pub async fn paced<T>(what: &str, step: impl Future<Output = Result<T, StoreError>>) -> Option<T> {
    let began = Instant::now();
    match step.await {
        Ok(value) => {
            sleep(began.elapsed() * REST_FACTOR).await;
            Some(value)
        }
        Err(error) => {
            tracing::warn!("cannot {what}, and will try again: {error}");
            sleep(AFTER_FAILURE).await;
            None
        }
    }
}
