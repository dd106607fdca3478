//! With `buffer_live`, readings travel through the store like records, and so outlast an outage.

use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::broadcast::error::RecvError;

use super::{MqttSettings, topics};
use crate::live::Live;
use crate::store::Store;

const PRUNE_EVERY: Duration = Duration::from_secs(10);
const AT_ONCE: usize = 1024;

pub async fn run(settings: &MqttSettings, live: &Live, store: &Store) {
    let Some(kept) = settings.buffer_live else {
        return;
    };
    let mut news = live.news();
    let mut pruning = tokio::time::interval(PRUNE_EVERY.min(kept));
    loop {
        let first = tokio::select! {
            _ = pruning.tick() => {
                let _ = store.prune_readings(Timestamp::now(), kept).await;
                continue;
            }
            first = news.recv() => first,
        };
        if let Err(RecvError::Lagged(missed)) = first {
            tracing::warn!(
                "the store is too slow for `buffer_live`: {missed} readings were not kept"
            );
        }
        let batch = first
            .into_iter()
            .chain(std::iter::from_fn(|| news.try_recv().ok()))
            .take(AT_ONCE);
        let readings = batch.map(|(meter, snapshot)| {
            (
                meter.info.name.to_string(),
                String::from_utf8(topics::state(&meter.info, &snapshot, settings))
                    .unwrap_or_default(),
            )
        });
        // While the store fails, the publisher sends readings directly.
        let _ = store.buffer_readings(readings.collect()).await;
    }
}
