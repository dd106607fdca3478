//! Has each month reviewed that has changed, and shows the meters' verdicts.

use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::pace::paced;
use crate::collector::Context;
use crate::store::StoreError;

/// A download saves several batches, and a meter has several archives.
const SETTLING_TIME: Duration = Duration::from_secs(1);
/// A command beside the gateway may have changed history, and nothing wakes this process then.
const LOOK_EVERY: Duration = Duration::from_secs(10);

pub async fn run(context: &Context) {
    let mut changes = context.store.changes();
    while paced("load the verdicts", show_all(context))
        .await
        .is_none()
    {}
    loop {
        changes.mark_unchanged();
        while paced("review a month", review_next(context)).await != Some(false) {}
        // It is time to look again, whichever way the wait ends.
        let _ = timeout(LOOK_EVERY, changes.changed()).await;
        sleep(SETTLING_TIME).await;
    }
}

async fn show_all(context: &Context) -> Result<(), StoreError> {
    for meter in &context.live.fleet().meters {
        if meter.snapshot().verdicts.is_none() && !meter.info.archives.is_empty() {
            show(context, &meter.info.name).await?;
        }
    }
    Ok(())
}

/// False if no month was due.
async fn review_next(context: &Context) -> Result<bool, StoreError> {
    let Some(name) = context.store.review_next(None).await? else {
        return Ok(false);
    };
    show(context, &name).await?;
    Ok(true)
}

async fn show(context: &Context, name: &str) -> Result<(), StoreError> {
    let verdicts = context.store.verdicts(name).await?;
    if let (Some(meter), Some(verdicts)) = (context.live.fleet().named(name), verdicts) {
        context.live.set_verdicts(meter, verdicts);
    }
    Ok(())
}
