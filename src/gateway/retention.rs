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
            // A store that fails has said so itself, and the next round tries again.
            if let Ok(deleted @ 1..) = context
                .store
                .prune(now, self.age, self.consumers.clone())
                .await
            {
                tracing::info!("retention deleted {deleted} records and events");
            }
            tokio::time::sleep(PRUNE_EVERY).await;
        }
    }
}
