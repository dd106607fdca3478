//! Waits between connections, and logs an outage once.

use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::settings::MqttSettings;

const FIRST_DELAY: Duration = Duration::from_millis(250);
const LONGEST_DELAY: Duration = Duration::from_secs(10);

pub struct Reconnect {
    /// The connection's name in the log.
    name: &'static str,
    broker: String,
    delay: Duration,
    last_logged: Option<String>,
}

impl Reconnect {
    pub fn new(name: &'static str, settings: &MqttSettings) -> Self {
        Self {
            name,
            broker: format!("{}:{}", settings.host, settings.port),
            delay: FIRST_DELAY,
            last_logged: None,
        }
    }

    pub fn connected(&mut self) {
        tracing::info!("{} is connected to {}", self.name, self.broker);
        self.delay = FIRST_DELAY;
        self.last_logged = None;
    }

    pub async fn wait(&mut self, cause: &str, stop: &CancellationToken) {
        let warning = format!(
            "{} has no connection to {}: {cause}; records and events wait in the store",
            self.name, self.broker
        );
        if self.last_logged.as_ref() != Some(&warning) {
            tracing::warn!("{warning}");
            self.last_logged = Some(warning);
        }
        let pause = tokio::time::sleep(self.delay);
        stop.run_until_cancelled(pause).await;
        self.delay = (2 * self.delay).min(LONGEST_DELAY);
    }
}
