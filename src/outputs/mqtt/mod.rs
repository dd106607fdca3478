//! MQTT: live state from the snapshots, and records and events from the store.

mod buffer;
mod client;
mod delivery;
mod feed;
mod home_assistant;
mod publisher;
mod sparkplug;
mod topics;

use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::tls::ClientTls;
use crate::live::Live;
use crate::model::names::named;
use crate::model::{Secret, Units};
use crate::store::{Consumer, Store};

named! {
    #[derive(Default)]
    pub enum Protocol {
        /// Version 5, in which a broker says when it refuses a message; 3.1.1 if the broker has no other.
        #[default]
        Auto = "auto",
        V5 = "5",
        V3 = "3.1.1",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct MqttSettings {
    pub host: String,
    pub port: u16,
    pub tls: Option<ClientTls>,
    pub username: Option<String>,
    pub password: Option<Secret>,
    pub protocol: Protocol,
    pub keep_alive: Duration,
    pub client_id: String,
    pub prefix: String,
    pub gateway: String,
    pub shard: Option<u32>,
    /// Of state and point topics.
    pub qos: u8,
    pub point_topics: bool,
    pub buffer_live: Option<Duration>,
    pub home_assistant: bool,
    pub sparkplug: Option<SparkplugSettings>,
    pub units: Units,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SparkplugSettings {
    pub group: String,
    pub node: String,
    pub primary_host: Option<String>,
}

impl MqttSettings {
    pub fn root(&self) -> String {
        format!("{}/{}", self.prefix, self.gateway)
    }

    /// Those whose undelivered rows the store must keep.
    pub fn consumers(&self) -> Vec<Consumer> {
        std::iter::once(Consumer::Mqtt)
            .chain(self.sparkplug.as_ref().map(|_| Consumer::Sparkplug))
            .collect()
    }
}

/// Runs until `stop`, and then says goodbye to the broker.
pub async fn run(settings: MqttSettings, live: Arc<Live>, store: Store, stop: CancellationToken) {
    let buffering = stop.run_until_cancelled(buffer::run(&settings, &live, &store));
    tokio::join!(
        publisher::run(&settings, &live, &store, &stop),
        sparkplug::run(&settings, &live, &store, &stop),
        buffering
    );
}
