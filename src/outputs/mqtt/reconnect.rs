//! Waits between connections, and logs an outage once.

use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::client::Version;
use super::settings::MqttSettings;

const FIRST_DELAY: Duration = Duration::from_millis(250);
const LONGEST_DELAY: Duration = Duration::from_secs(10);
/// A broker that accepts and then closes is not dialled at full speed for ever.
const LASTING_CONNECTION: Duration = Duration::from_secs(30);

pub struct Reconnect {
    /// The connection's name in the log.
    name: &'static str,
    broker: String,
    delay: Duration,
    connected: Option<Instant>,
    last_logged: Option<String>,
}

impl Reconnect {
    pub fn new(name: &'static str, settings: &MqttSettings) -> Self {
        Self {
            name,
            broker: format!("{}:{}", settings.host, settings.port),
            delay: FIRST_DELAY,
            connected: None,
            last_logged: None,
        }
    }

    pub fn connected(&mut self, version: Version) {
        let Self { name, broker, .. } = self;
        tracing::info!("{name} is connected to {broker}, by MQTT {version}");
        self.connected = Some(Instant::now());
    }

    pub async fn wait(&mut self, cause: &str, stop: &CancellationToken) {
        let connected = self.connected.take();
        if connected.is_some_and(|since| since.elapsed() >= LASTING_CONNECTION) {
            self.delay = FIRST_DELAY;
            self.last_logged = None;
        }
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
