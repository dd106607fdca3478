//! Has each month reviewed that has changed, and shows the meters' verdicts.

use std::time::Duration;

use tokio::time::{sleep, timeout};

use super::pace::paced;
use crate::collector::Context;
use crate::live::Work;
use crate::store::StoreError;

/// A download saves several batches, and a meter has several archives.
const SETTLING_TIME: Duration = Duration::from_secs(1);
/// A command beside the gateway may have changed history, and nothing wakes this process then.
const LOOK_EVERY: Duration = Duration::from_secs(10);

pub async fn run(context: &Context) {
    let mut changes = context.store.changes();
    let mut reviews = Reviews {
        context,
        damaged: Vec::new(),
    };
    while paced("load the verdicts", reviews.show_all())
        .await
        .is_none()
    {}
    loop {
        changes.mark_unchanged();
        while paced("review a month", reviews.review_next()).await != Some(false) {}
        // It is time to look again, whichever way the wait ends.
        let _ = timeout(LOOK_EVERY, changes.changed()).await;
        sleep(SETTLING_TIME).await;
    }
}

struct Reviews<'a> {
    context: &'a Context,
    /// The meters whose history cannot be read. They must not hold up the others.
    damaged: Vec<String>,
}

impl Reviews<'_> {
    async fn show_all(&mut self) -> Result<(), StoreError> {
        for meter in &self.context.live.fleet().meters {
            if meter.snapshot().verdicts.is_none() && !meter.info.archives.is_empty() {
                let shown = self.show(&meter.info.name).await;
                self.pass_over_if_damaged(&meter.info.name, shown)?;
            }
        }
        Ok(())
    }

    /// False if no month was due.
    async fn review_next(&mut self) -> Result<bool, StoreError> {
        let Some(name) = self.context.store.next_to_review(&self.damaged).await? else {
            return Ok(false);
        };
        let reviewed = self.review(&name).await;
        self.pass_over_if_damaged(&name, reviewed)?;
        Ok(true)
    }

    async fn review(&self, name: &str) -> Result<(), StoreError> {
        self.context.store.review_next(name).await?;
        self.show(name).await
    }

    async fn show(&self, name: &str) -> Result<(), StoreError> {
        let Context { store, live, .. } = self.context;
        let verdicts = store.verdicts(name).await?;
        if let (Some(meter), Some(verdicts)) = (live.fleet().named(name), verdicts) {
            live.set_verdicts(meter, verdicts);
        }
        Ok(())
    }

    fn pass_over_if_damaged(
        &mut self,
        name: &str,
        outcome: Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let error = match outcome {
            Err(error) if error.is_damage() => error,
            other => return other,
        };
        let text = format!("its history cannot be checked: {error}");
        tracing::warn!(meter = name, "{text}");
        if let Some(meter) = self.context.live.fleet().named(name) {
            meter.update(|snapshot| snapshot.problems.set(Work::Review, text));
        }
        self.damaged.push(name.to_owned());
        Ok(())
    }
}
