//! Sparkplug B 3.0: the gateway is an edge node, and each meter a device. It needs its own will, and so has its own
//! connection.

mod node;
mod payload;

use prost::Message as _;
use serde::Deserialize;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::client::{Connection, Notice, Redial};
use super::delivery::Delivery;
use super::feed::Feed;
use super::{MqttSettings, SparkplugSettings};
use crate::live::Live;
use crate::store::{Consumer, Store};
use node::Node;
use payload::{Payload, Value};

/// Rows of history between two confirmations.
const BATCH: usize = 256;

pub async fn run(settings: &MqttSettings, live: &Live, store: &Store, stop: &CancellationToken) {
    let Some(sparkplug) = &settings.sparkplug else {
        return;
    };
    let mut edge = Edge {
        settings,
        sparkplug,
        live,
        store,
        delivery: Delivery::new(store.clone(), Consumer::Sparkplug),
        birth: u8::MAX,
        host_time: 0,
    };
    let mut redial = Redial::new("Sparkplug");
    let client_id = format!("{}-sparkplug", settings.client_id);
    loop {
        // `bdSeq` rises on each CONNECT, so the will is made anew each time.
        let will = || {
            edge.birth = edge.birth.wrapping_add(1);
            node::death(sparkplug, edge.birth)
        };
        let error = match stop
            .run_until_cancelled(Connection::open(settings, &client_id, will))
            .await
        {
            None => return,
            Some(Err(error)) => error,
            Some(Ok(mut connection)) => {
                redial.connected(settings);
                let ended = stop.run_until_cancelled(edge.serve(&mut connection)).await;
                edge.delivery.rewind(false).await;
                if !matches!(ended, Some(Err(_))) {
                    connection
                        .close(node::death(sparkplug, edge.birth), drop)
                        .await;
                }
                match ended {
                    None => return,
                    Some(ended) => ended
                        .err()
                        .unwrap_or("the primary host went offline".into()),
                }
            }
        };
        redial.wait(settings, error, stop).await;
    }
}

struct Edge<'a> {
    settings: &'a MqttSettings,
    sparkplug: &'a SparkplugSettings,
    live: &'a Live,
    store: &'a Store,
    delivery: Delivery,
    birth: u8,
    /// Of the primary host's last STATE.
    host_time: u64,
}

#[derive(Deserialize)]
struct HostState {
    online: bool,
    timestamp: u64,
}

impl Edge<'_> {
    /// Whether the primary host says here that it is online. A state older than the last one counts for nothing.
    fn host_state(&mut self, topic: &str, payload: &[u8]) -> Option<bool> {
        let state: HostState = serde_json::from_slice(payload)
            .ok()
            .filter(|_| Some(topic) == self.state_topic().as_deref())?;
        (state.timestamp >= self.host_time).then(|| {
            self.host_time = state.timestamp;
            state.online
        })
    }

    fn state_topic(&self) -> Option<String> {
        self.sparkplug
            .primary_host
            .as_ref()
            .map(|host| format!("{}/STATE/{host}", node::NAMESPACE))
    }

    /// Subscribes to commands before the birth, and waits for the primary host if there is one.
    async fn prepare(&mut self, connection: &mut Connection) -> Result<(), String> {
        let filters: Vec<_> = [
            Some(node::topic(self.sparkplug, "NCMD")),
            self.state_topic(),
        ]
        .into_iter()
        .flatten()
        .collect();
        filters
            .iter()
            .try_for_each(|filter| connection.subscribe(filter))?;
        let (mut unconfirmed, mut host_online) =
            (filters.len(), self.sparkplug.primary_host.is_none());
        while unconfirmed > 0 || !host_online {
            match connection.next().await? {
                Notice::Subscribed => unconfirmed = unconfirmed.saturating_sub(1),
                Notice::Received { topic, payload } => {
                    host_online = self.host_state(&topic, &payload).unwrap_or(host_online)
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Ends well when the primary host goes offline.
    async fn serve(&mut self, connection: &mut Connection) -> Result<(), String> {
        self.prepare(connection).await?;
        let mut feed = Feed::new(self.live);
        let mut store_changes = self.store.changes();
        let (mut node, birth) = Node::born(self.sparkplug, self.settings.units, self.birth);
        connection.publish(birth, None)?;
        // Data must go at QoS 0, which nothing acknowledges. A subscription sent after it is acknowledged, and shows
        // that the broker has had all that came before.
        let (mut unconfirmed, mut confirming) = (0, false);
        let timer = sleep_until(Instant::now());
        tokio::pin!(timer);
        loop {
            while connection.has_room() {
                if let Some((meter, snapshot)) = feed.next() {
                    node.news(&meter.info, &snapshot)
                        .into_iter()
                        .try_for_each(|message| connection.publish(message, None))?;
                } else if !confirming
                    && unconfirmed < BATCH
                    && let Some(parcel) = self.delivery.next().await
                {
                    node.history(&parcel.item, &feed.fleet)
                        .into_iter()
                        .try_for_each(|message| connection.publish(message, None))?;
                    unconfirmed += 1;
                } else if let Some(death) = node.next_death() {
                    connection.publish(death, None)?;
                } else {
                    if unconfirmed > 0 && !std::mem::replace(&mut confirming, true) {
                        connection.subscribe(&node::topic(self.sparkplug, "NCMD"))?;
                    }
                    break;
                }
            }
            self.delivery.save(false).await;
            let hungry = connection.has_room();
            tokio::select! {
                biased;
                notice = connection.next() => match notice? {
                    Notice::Subscribed => {
                        self.delivery.settle_all();
                        (unconfirmed, confirming) = (0, false);
                    }
                    Notice::Received { topic, payload } if self.host_state(&topic, &payload) == Some(false) => return Ok(()),
                    Notice::Received { payload, .. } if asks_for_rebirth(&payload) => {
                        // `bdSeq` stays: the will is still the same.
                        let (reborn, birth) = Node::born(self.sparkplug, self.settings.units, self.birth);
                        node = reborn;
                        connection.publish(birth, None)?;
                        feed.start_over();
                    }
                    _ => {}
                },
                fleet_changed = feed.wait(hungry) => if fleet_changed { node.fleet_changed(&feed.fleet) },
                _ = store_changes.changed() => self.delivery.wake(),
                () = &mut timer => timer.as_mut().reset(self.delivery.wake_at()),
            }
        }
    }
}

fn asks_for_rebirth(payload: &[u8]) -> bool {
    let metrics = Payload::decode(payload)
        .map(|payload| payload.metrics)
        .unwrap_or_default();
    metrics.iter().any(|metric| {
        metric.name.as_deref() == Some(node::REBIRTH) && metric.value == Some(Value::Boolean(true))
    })
}
