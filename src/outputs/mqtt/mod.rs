//! MQTT: live state from the snapshots, and records and events from the store.

mod buffer;
mod client;
mod complaints;
mod feed;
mod home_assistant;
mod leftovers;
mod message;
mod payloads;
mod publisher;
mod reconnect;
mod retained;
mod settings;
mod sparkplug;
mod topics;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use crate::live::Live;
use crate::store::Store;
use buffer::Buffer;

pub use settings::{MqttSettings, Protocol, SparkplugSettings};

/// Runs until `stop`, and then says goodbye to the broker.
pub async fn run(settings: MqttSettings, live: Arc<Live>, store: Store, stop: CancellationToken) {
    let buffer = Buffer::if_configured(&settings, &store);
    let buffering = async {
        if let Some(buffer) = &buffer {
            stop.run_until_cancelled(buffer.run(&live)).await;
        }
    };
    let publishing = async {
        stop.run_until_cancelled(live.wait_for_fleet()).await;
        tokio::join!(
            publisher::run(&settings, &live, &store, buffer.as_ref(), &stop),
            sparkplug::run(&settings, &live, &store, &stop)
        );
    };
    tokio::join!(publishing, buffering);
}
