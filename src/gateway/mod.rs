//! Builds the parts from a configuration, reloads them and stops them.

mod buses;
mod descriptors;
mod directory;
mod folder;
mod link;
mod retention;
mod running;
mod served_meter;
mod servers;
mod upkeep;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::collector::{Clocks, Context};
use crate::config::Config;
use crate::link::Tracer;
use crate::live::Live;
use crate::outputs::mqtt::{self, MqttSettings};
use crate::store::{Lock, Store};
use buses::Buses;
use folder::Folder;
use retention::Retention;
use running::{Running, settings_of};
use servers::Servers;

/// The longest wait for the store or the broker, at a start or a stop.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct Gateway {
    context: Context,
    data_dir: PathBuf,
    shard: u32,
    buses: Buses,
    servers: Servers,
    mqtt: Option<Running<MqttSettings>>,
    /// Asks the MQTT client to take its leave of the broker.
    mqtt_stop: CancellationToken,
    retention: Option<Running<Retention>>,
    upkeep: Option<Running<()>>,
    folder: Folder,
}

impl Gateway {
    pub async fn start(config: Config, tracer: Option<Tracer>) -> Result<Self, String> {
        let lock = Lock::take(&config.data_dir).await?;
        let context = Context::new(Store::open(&config.data_dir), Clocks::system());
        let mut gateway = Self {
            buses: Buses::new(context.clone(), tracer),
            context,
            data_dir: config.data_dir.clone(),
            shard: config.shard,
            servers: Servers::default(),
            mqtt: None,
            mqtt_stop: CancellationToken::new(),
            retention: None,
            upkeep: None,
            folder: Folder::new(lock),
        };
        gateway.flush_store().await;
        gateway.apply(config).await?;
        Ok(gateway)
    }

    /// Changes only what differs. A configuration that is refused changes nothing.
    pub async fn reload(&mut self, config: Result<Config, String>) -> Result<(), String> {
        let outcome = match config {
            Ok(config) if config.data_dir != self.data_dir || config.shard != self.shard => {
                Err("`data_dir` and `shard` change only with a restart".into())
            }
            Ok(config) => self.apply(config).await,
            Err(problems) => Err(problems),
        };
        if outcome.is_err() {
            self.live().health.reloads_failed.fetch_add(1, Relaxed);
        }
        outcome
    }

    async fn apply(&mut self, mut config: Config) -> Result<(), String> {
        for warning in &config.warnings {
            tracing::warn!("{warning}");
        }
        descriptors::make_room(&mut config);
        // All that can fail comes first.
        let sockets = self.servers.bind(&config)?;
        let listeners = self.buses.listen(&config).await?;

        // It starts before the buses, so that it misses no reading.
        self.apply_mqtt(config.mqtt.as_ref()).await;
        self.buses.apply(&config, listeners).await;
        self.restart_upkeep();
        self.servers
            .apply(&config, sockets, &self.context, self.buses.operator())?;
        self.folder.publish(self.http_address());
        self.apply_retention(Retention::of(&config));
        Ok(())
    }

    async fn apply_mqtt(&mut self, settings: Option<&MqttSettings>) {
        if settings_of(&self.mqtt) == settings {
            return;
        }
        if let Some(running) = self.mqtt.take() {
            self.mqtt_stop.cancel();
            running.end_within(PATIENCE).await;
        }
        if let Some(settings) = settings {
            self.mqtt_stop = CancellationToken::new();
            let Context { live, store, .. } = self.context.clone();
            let work = mqtt::run(settings.clone(), live, store, self.mqtt_stop.clone());
            self.mqtt = Some(Running::spawn(settings.clone(), work));
        }
    }

    fn apply_retention(&mut self, retention: Option<Retention>) {
        if settings_of(&self.retention) == retention.as_ref() {
            return;
        }
        self.retention = retention.map(|retention| {
            let work = retention.clone().enforce(self.context.clone());
            Running::spawn(retention, work)
        });
    }

    fn restart_upkeep(&mut self) {
        let work = upkeep::run(
            self.context.clone(),
            self.buses.meters(),
            self.buses.operator(),
        );
        self.upkeep = Some(Running::spawn((), work));
    }

    async fn flush_store(&self) {
        // A store that fails has said so itself. Live values flow without it.
        let _ = tokio::time::timeout(PATIENCE, self.context.store.flush()).await;
    }

    pub fn live(&self) -> &Arc<Live> {
        &self.context.live
    }

    pub fn http_address(&self) -> Option<SocketAddr> {
        self.servers.http_address()
    }

    pub fn modbus_address(&self) -> Option<SocketAddr> {
        self.servers.modbus_address()
    }

    /// Where a listening link really listens, which differs from its URL for port 0.
    pub fn link_address(&self, link: &str) -> Option<SocketAddr> {
        self.buses.address_of(link)
    }

    pub async fn stop(mut self) {
        self.servers = Servers::default();
        self.upkeep = None;
        self.buses.stop().await;
        self.apply_mqtt(None).await;
        self.flush_store().await;
        self.context.store.give_up_unsaved();
    }
}
