//! Deletes old history, where the configuration asks for that.

use std::time::Duration;

use crate::collector::Context;
use crate::config::Config;
use crate::store::Consumer;

const PRUNE_EVERY: Duration = Duration::from_secs(6 * 3600);

#[derive(Clone, PartialEq)]
pub struct Retention {
    age: Duration,
    /// Nothing goes that one of these has yet to take.
    consumers: Vec<Consumer>,
}

impl Retention {
    pub fn of(config: &Config) -> Option<Self> {
        let consumers = match &config.mqtt {
            Some(mqtt) => mqtt.consumers().into_iter().collect(),
            None => Vec::new(),
        };
        Some(Self {
            age: config.retention?,
            consumers,
        })
    }

    pub async fn enforce(self, context: Context) {
        loop {
            let now = context.clocks.now().utc;
            let consumers = self.consumers.clone();
            match context.store.prune(now, self.age, consumers).await {
                Ok(0) => {}
                Ok(deleted) => tracing::info!("retention deleted {deleted} records and events"),
                Err(error) => tracing::warn!("retention failed, and will try again: {error}"),
            }
            tokio::time::sleep(PRUNE_EVERY).await;
        }
    }
}
