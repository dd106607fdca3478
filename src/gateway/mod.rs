//! Builds the parts from a configuration, reloads them and stops them.

mod buses;
mod descriptors;
mod servers;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use jiff::Timestamp;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::collector::Context;
use crate::config::Config;
use crate::link::Tracer;
use crate::live::Live;
use crate::outputs::mqtt::{self, MqttSettings};
use crate::store::{Consumer, Lock, Store};
use buses::Buses;
use servers::Servers;

const PRUNE_EVERY: Duration = Duration::from_secs(6 * 3600);
const STOP_TIME: Duration = Duration::from_secs(2);

/// A part that runs with these settings until it is dropped.
struct Running<S> {
    settings: S,
    task: JoinHandle<()>,
}

impl<S> Running<S> {
    fn spawn(settings: S, work: impl Future<Output = ()> + Send + 'static) -> Self {
        Self {
            settings,
            task: tokio::spawn(work),
        }
    }
}

impl<S> Drop for Running<S> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub struct Gateway {
    context: Context,
    /// What only a restart can change.
    home: (PathBuf, u32),
    buses: Buses,
    servers: Servers,
    mqtt: Option<(Running<MqttSettings>, CancellationToken)>,
    pruning: Option<Running<(Duration, Vec<Consumer>)>>,
    lock: Lock,
}

impl Gateway {
    pub async fn start(config: Config, tracer: Option<Tracer>) -> Result<Self, String> {
        let lock = Lock::take(&config.data_dir).await?;
        let context = Context {
            live: Live::new(),
            store: Store::open(&config.data_dir),
        };
        // A store that cannot be opened has said so itself. Live values flow without it.
        let _ = tokio::time::timeout(STOP_TIME, context.store.flush()).await;
        let (home, buses) = (
            (config.data_dir.clone(), config.shard),
            Buses::new(context.clone(), tracer),
        );
        let mut gateway = Self {
            context,
            home,
            buses,
            servers: Servers::default(),
            mqtt: None,
            pruning: None,
            lock,
        };
        gateway.apply(config).await?;
        Ok(gateway)
    }

    /// Changes only what differs. A configuration that is refused changes nothing.
    pub async fn reload(&mut self, config: Result<Config, String>) -> Result<(), String> {
        let outcome = match config {
            Ok(config) if (config.data_dir.clone(), config.shard) != self.home => {
                Err("`data_dir` and `shard` change only with a restart".into())
            }
            Ok(config) => self.apply(config).await,
            Err(problems) => Err(problems),
        };
        outcome.inspect_err(|_| {
            _ = self
                .context
                .live
                .health
                .reloads_failed
                .fetch_add(1, Relaxed)
        })
    }

    async fn apply(&mut self, mut config: Config) -> Result<(), String> {
        config
            .warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        descriptors::make_room(&mut config);
        // All that can fail comes first.
        let sockets = self.servers.bind(&config)?;
        let listeners = self.buses.listen(&config).await?;

        // It starts before the buses, so that it misses no reading.
        if self.mqtt.as_ref().map(|(running, _)| &running.settings) != config.mqtt.as_ref() {
            self.stop_mqtt().await;
            self.mqtt = config.mqtt.clone().map(|settings| {
                let (stop, Context { live, store }) =
                    (CancellationToken::new(), self.context.clone());
                (
                    Running::spawn(
                        settings.clone(),
                        mqtt::run(settings, live, store, stop.clone()),
                    ),
                    stop,
                )
            });
        }
        self.buses.apply(&config, listeners).await;
        self.servers
            .apply(&config, sockets, &self.context, self.buses.operator())?;
        self.lock.publish_address(self.http_address());

        let pruning = config.retention.map(|retention| {
            (
                retention,
                config
                    .mqtt
                    .iter()
                    .flat_map(MqttSettings::consumers)
                    .collect(),
            )
        });
        if self.pruning.as_ref().map(|running| &running.settings) != pruning.as_ref() {
            self.pruning = pruning.map(|terms| {
                Running::spawn(terms.clone(), prune(self.context.store.clone(), terms))
            });
        }
        Ok(())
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

    async fn stop_mqtt(&mut self) {
        if let Some((mut running, stop)) = self.mqtt.take() {
            stop.cancel();
            let _ = tokio::time::timeout(STOP_TIME, &mut running.task).await;
        }
    }

    pub async fn stop(mut self) {
        self.servers = Servers::default();
        self.buses.stop().await;
        self.stop_mqtt().await;
        let _ = tokio::time::timeout(STOP_TIME, self.context.store.flush()).await;
    }
}

async fn prune(store: Store, (retention, consumers): (Duration, Vec<Consumer>)) {
    loop {
        if let Ok(deleted @ 1..) = store
            .prune(Timestamp::now(), retention, consumers.clone())
            .await
        {
            tracing::info!("retention deleted {deleted} records and events");
        }
        tokio::time::sleep(PRUNE_EVERY).await;
    }
}
