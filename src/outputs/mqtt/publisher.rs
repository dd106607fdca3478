//! The gateway's own connection to the broker.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;

use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use super::client::{Connection, Message, Notice, Redial};
use super::delivery::Delivery;
use super::feed::Feed;
use super::topics::Topics;
use super::{MqttSettings, home_assistant};
use crate::live::{Live, Status};
use crate::model::MeterName;
use crate::store::{Consumer, Store};

pub async fn run(settings: &MqttSettings, live: &Live, store: &Store, stop: &CancellationToken) {
    let mut publisher = Publisher {
        settings,
        live,
        store,
        topics: Topics::new(settings),
        delivery: Delivery::new(store.clone(), Consumer::Mqtt),
        departed: Vec::new(),
        has_warned: false,
    };
    let mut redial = Redial::new("MQTT");
    loop {
        let opening = Connection::open(settings, &settings.client_id, || {
            publisher.topics.status(Status::Offline)
        });
        let error = match stop.run_until_cancelled(opening).await {
            None => return,
            Some(Err(error)) => error,
            Some(Ok(mut connection)) => {
                redial.connected(settings);
                live.health.mqtt_connected.store(true, Relaxed);
                let ended = stop
                    .run_until_cancelled(publisher.serve(&mut connection))
                    .await;
                live.health.mqtt_connected.store(false, Relaxed);
                let Some(Err(error)) = ended else {
                    connection
                        .close(publisher.topics.status(Status::Offline), |notice| {
                            publisher.hear(notice)
                        })
                        .await;
                    return publisher.delivery.save(true).await;
                };
                publisher.delivery.rewind(true).await;
                error
            }
        };
        redial.wait(settings, error, stop).await;
    }
}

struct Publisher<'a> {
    settings: &'a MqttSettings,
    live: &'a Live,
    store: &'a Store,
    topics: Topics<'a>,
    delivery: Delivery,
    /// Meters whose retained messages are still to be taken away.
    departed: Vec<MeterName>,
    has_warned: bool,
}

impl Publisher<'_> {
    async fn serve(
        &mut self,
        connection: &mut Connection,
    ) -> Result<std::convert::Infallible, String> {
        let mut feed = Feed::new(self.live);
        let mut store_changes = self.store.changes();
        self.topics.forget_what_was_told();
        self.departed.extend(self.topics.departed(&feed.fleet));
        // A connection that cannot carry even this one says nothing about any stored message.
        connection.publish(self.topics.status(Status::Online), None)?;
        while !connection.is_idle() {
            self.hear(connection.next().await?);
        }
        let mut own_devices = HashSet::new();
        if self.settings.home_assistant {
            own_devices = home_assistant::topics_of(self.settings, &feed.fleet);
            home_assistant::SUBSCRIPTIONS
                .iter()
                .try_for_each(|filter| connection.subscribe(filter))?;
        }
        let mut strays = Vec::new();
        let timer = sleep_until(Instant::now());
        tokio::pin!(timer);
        loop {
            self.fill(connection, &mut feed, &mut strays).await?;
            self.delivery.save(false).await;
            let hungry = connection.has_room() && !self.delivery.is_probing();
            tokio::select! {
                biased;
                notice = connection.next() => match notice? {
                    Notice::Received { topic, payload } if topic == home_assistant::STATUS => {
                        if payload == b"online" {
                            self.topics.forget_what_was_told();
                            feed.start_over();
                        }
                    }
                    Notice::Received { topic, payload } => {
                        if !payload.is_empty() && home_assistant::is_ours(self.settings, &topic) && !own_devices.contains(&topic) {
                            strays.push(topic);
                        }
                    }
                    notice => self.hear(notice),
                },
                fleet_changed = feed.wait(hungry) => if fleet_changed {
                    self.departed.extend(self.topics.departed(&feed.fleet));
                    if self.settings.home_assistant {
                        own_devices = home_assistant::topics_of(self.settings, &feed.fleet);
                    }
                },
                _ = store_changes.changed() => self.delivery.wake(),
                () = &mut timer => timer.as_mut().reset(self.delivery.wake_at()),
            }
        }
    }

    /// Fills the window, taking live news and stored rows in turn so that neither keeps the other waiting.
    async fn fill(
        &mut self,
        connection: &mut Connection,
        feed: &mut Feed,
        strays: &mut Vec<String>,
    ) -> Result<(), String> {
        while connection.has_room() {
            let mut messages = Vec::new();
            let mut found = false;
            if !self.delivery.is_probing() {
                messages.extend(strays.pop().map(|topic| Message::retained(topic, "")));
                messages.extend(
                    self.departed
                        .pop()
                        .iter()
                        .flat_map(|name| self.topics.erase(name)),
                );
                if let Some((meter, snapshot)) = feed.next() {
                    let with_state =
                        self.settings.buffer_live.is_none() || self.store.fault().is_some();
                    messages.extend(self.topics.news(&meter, &snapshot, with_state));
                    found = true;
                }
            }
            let mut count = messages.len() as u64;
            messages
                .into_iter()
                .try_for_each(|message| connection.publish(message, None))?;
            if let Some(parcel) = self.delivery.next().await {
                connection.publish(self.topics.stored(parcel.item), Some(parcel.seq))?;
                count += 1;
            }
            self.live.health.mqtt_published.fetch_add(count, Relaxed);
            if count == 0 && !found {
                break;
            }
        }
        Ok(())
    }

    fn hear(&mut self, notice: Notice) {
        match notice {
            Notice::Acknowledged(Some(seq), verdict) => self.delivery.settle(seq, verdict),
            Notice::Acknowledged(None, Err(reason))
                if !std::mem::replace(&mut self.has_warned, true) =>
            {
                tracing::warn!(
                    "the broker refuses live messages ({reason}); check its access rules and size limit"
                );
            }
            _ => {}
        }
    }
}
