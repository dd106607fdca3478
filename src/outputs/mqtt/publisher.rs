//! The gateway's own connection to the broker. Nothing here awaits the store.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tokio_util::sync::CancellationToken;

use super::buffer::Buffer;
use super::client::{Connection, ConnectionError, Dialer, Farewell, Incoming, Origin, Received};
use super::complaints::Complaints;
use super::feed::{Change, Feed, Interest};
use super::home_assistant::{self, StaleDevices};
use super::leftovers::{Greeting, Sighting};
use super::message::{Message, Qos};
use super::reconnect::Reconnect;
use super::retained::{Retained, StateRoute};
use super::settings::MqttSettings;
use super::topics::Topics;
use crate::live::{Live, LiveMeter, Status};
use crate::outputs::delivery::{Blame, Delivery};
use crate::store::{Consumer, Store};

pub async fn run(
    settings: &MqttSettings,
    live: &Live,
    store: &Store,
    buffer: Option<&Buffer<'_>>,
    stop: &CancellationToken,
) {
    let topics = Topics::new(settings);
    let mut publisher = Publisher {
        settings,
        live,
        buffer,
        topics: &topics,
        retained: Retained::new(settings, &topics),
        delivery: Delivery::new(store.clone(), Consumer::Mqtt),
        dialer: Dialer::new(settings, settings.client_id.clone()),
        complaints: Complaints::new(&live.health),
    };
    let mut reconnect = Reconnect::new("MQTT", settings);
    while let Err(error) = publisher.connect_and_serve(&mut reconnect, stop).await {
        publisher.delivery.disconnected(Blame::RowsInFlight);
        // Rows are read during the wait, so that they get a turn on the next connection even if
        // a live message closes each one.
        publisher.delivery.step();
        reconnect.wait(&error.to_string(), stop).await;
    }
    publisher.delivery.finish();
}

struct Publisher<'a> {
    settings: &'a MqttSettings,
    live: &'a Live,
    buffer: Option<&'a Buffer<'a>>,
    topics: &'a Topics,
    retained: Retained<'a>,
    delivery: Delivery,
    dialer: Dialer<'a>,
    complaints: Complaints<'a>,
}

/// What starts afresh with each connection.
struct LiveSide<'a> {
    feed: Feed,
    stale_devices: StaleDevices<'a>,
    /// The meters that the broker has shown as online.
    shown_online: Vec<Arc<LiveMeter>>,
    route: StateRoute,
}

impl Publisher<'_> {
    /// Ends well only on `stop`.
    async fn connect_and_serve(
        &mut self,
        reconnect: &mut Reconnect,
        stop: &CancellationToken,
    ) -> Result<(), ConnectionError> {
        let topics = self.topics;
        let offline = || topics.status_message(Status::Offline);
        let opening = self.dialer.connect(offline);
        let Some(opened) = stop.run_until_cancelled(opening).await else {
            return Ok(());
        };
        let mut connection = opened?;
        reconnect.connected(connection.version());

        self.live.health.mqtt_connected.store(true, Relaxed);
        let ended = stop.run_until_cancelled(self.serve(&mut connection)).await;
        self.live.health.mqtt_connected.store(false, Relaxed);
        if let Some(Err(error)) = ended {
            self.dialer.connection_lost(connection, &error);
            return Err(error);
        }
        let take_answer = |incoming| self.take_answer(incoming);
        connection
            .close(offline(), Farewell::CancelWill, take_answer)
            .await;
        Ok(())
    }

    async fn serve(&mut self, connection: &mut Connection) -> Result<Infallible, ConnectionError> {
        let mut new_verdicts = self.live.new_verdicts();
        let feed = Feed::new(self.live);
        self.retained.forget_what_was_published();
        self.retained.fleet_changed(feed.fleet());
        let received = self.say_online(connection).await?;
        let mut side = LiveSide {
            stale_devices: StaleDevices::new(self.settings, feed.fleet()),
            feed,
            shown_online: Vec::new(),
            route: StateRoute::Direct,
        };
        for message in received {
            self.take_message(message, &mut side);
        }
        loop {
            self.delivery.step();
            self.choose_state_route(&mut side);
            self.fill(connection, &mut side)?;
            let interest = if connection.has_room() && !self.delivery.is_probing() {
                Interest::FleetAndNews
            } else {
                Interest::FleetOnly
            };
            tokio::select! {
                biased;
                incoming = connection.next() => {
                    match incoming? {
                        Some(Incoming::Received(message)) => self.take_message(message, &mut side),
                        Some(answer) => self.take_answer(answer),
                        None => {}
                    }
                }
                change = side.feed.wait(interest) => {
                    if change == Change::Fleet {
                        self.retained.fleet_changed(side.feed.fleet());
                        side.stale_devices.fleet_changed(side.feed.fleet());
                    }
                }
                Ok(meter) = new_verdicts.recv(), if interest == Interest::FleetAndNews => {
                    self.publish_verdicts(connection, &meter)?;
                }
                // This returns often enough to notice a buffer that has fallen behind, too.
                () = self.delivery.wait() => {}
            }
        }
    }

    /// Gives the messages that came meanwhile.
    async fn say_online(
        &mut self,
        connection: &mut Connection,
    ) -> Result<Vec<Received>, ConnectionError> {
        let greeting = Greeting {
            connection,
            retained: &mut self.retained,
            topics: self.topics,
            // No row is sent before this.
            take_answer: |answer| self.complaints.note(&answer),
            received: Vec::new(),
        };
        let received = greeting.say_online(&self.live.fleet()).await?;
        if self.settings.home_assistant {
            for filter in home_assistant::SUBSCRIPTIONS {
                connection.subscribe(filter, Qos::AtLeastOnce)?;
            }
        }
        Ok(received)
    }

    /// Buffered readings go through the store, which keeps them in order after an outage, but only
    /// while it is prompt both in writing them and in reading them back.
    fn choose_state_route(&self, side: &mut LiveSide) {
        let is_buffering = self.buffer.is_some_and(Buffer::is_keeping_up);
        if is_buffering && !self.delivery.is_store_late() {
            side.route = StateRoute::ThroughStore;
        } else if side.route == StateRoute::ThroughStore {
            side.route = StateRoute::Direct;
            // The newest readings were left to the store, and may be stuck in it.
            side.feed.start_over();
        }
    }

    /// Fills the window, taking live news and stored rows in turn so that neither keeps the other
    /// waiting.
    fn fill(
        &mut self,
        connection: &mut Connection,
        side: &mut LiveSide,
    ) -> Result<(), ConnectionError> {
        if self.delivery.is_probing() {
            if connection.is_idle() {
                self.publish_next_row(connection)?;
            }
            return Ok(());
        }
        while connection.has_room() {
            let had_live = self.publish_next_live(connection, side)?;
            let had_row = self.publish_next_row(connection)?;
            if !had_live && !had_row {
                break;
            }
        }
        Ok(())
    }

    fn publish_verdicts(
        &mut self,
        connection: &mut Connection,
        meter: &LiveMeter,
    ) -> Result<(), ConnectionError> {
        let has_left = self.live.fleet().named(&meter.info.name).is_none();
        if !has_left && let Some(message) = self.retained.verdicts(meter) {
            self.publish(connection, message, Origin::Live)?;
        }
        Ok(())
    }

    /// Says whether there was anything to take. News may come to no message.
    fn publish_next_live(
        &mut self,
        connection: &mut Connection,
        side: &mut LiveSide,
    ) -> Result<bool, ConnectionError> {
        let mut messages = Vec::new();
        messages.extend(side.stale_devices.erase_next());
        messages.extend(self.retained.erase_next_departed());
        while messages.is_empty()
            && let Some(meter) = side.shown_online.pop()
        {
            messages.extend(self.retained.withdraw(&meter));
        }
        let news = side.feed.next();
        if let Some((meter, snapshot)) = &news {
            messages.extend(self.retained.news(meter, snapshot, side.route));
        }
        let had_any = news.is_some() || !messages.is_empty();
        for message in messages {
            self.publish(connection, message, Origin::Live)?;
        }
        Ok(had_any)
    }

    /// Says whether there was one.
    fn publish_next_row(&mut self, connection: &mut Connection) -> Result<bool, ConnectionError> {
        let Some(row) = self.delivery.next_row() else {
            return Ok(false);
        };
        let message = self.topics.stored_message(row.item, self.settings.units);
        self.publish(connection, message, Origin::Row(row.seq))?;
        Ok(true)
    }

    fn publish(
        &self,
        connection: &mut Connection,
        message: Message,
        origin: Origin,
    ) -> Result<(), ConnectionError> {
        connection.publish(message, origin)?;
        self.live.health.mqtt_published.fetch_add(1, Relaxed);
        Ok(())
    }

    fn take_message(&mut self, message: Received, side: &mut LiveSide) {
        if home_assistant::has_started(&message) {
            self.retained.forget_what_was_published();
            side.feed.start_over();
        } else if let Some(sighting) = Sighting::of(&message, self.topics) {
            self.take_sighting(sighting, side);
        } else {
            side.stale_devices.inspect(message);
        }
    }

    fn take_sighting(&mut self, sighting: Sighting, side: &mut LiveSide) {
        let fleet = self.live.fleet();
        match sighting {
            Sighting::Retained { meter, is_online } => match fleet.named(meter) {
                Some(meter) if is_online => side.shown_online.push(meter.clone()),
                Some(_) => {}
                None if fleet.elsewhere.contains(meter) => {}
                // What is no meter's name was not published by a gateway.
                None => self.retained.note_departures(meter.parse().ok()),
            },
            // Another shard has done it, whose configuration is older.
            Sighting::Erased { meter } => {
                if let Some(meter) = fleet.named(meter) {
                    self.retained.forget_meter(&meter.info.name);
                    side.feed.repeat(meter.clone());
                }
            }
        }
    }

    fn take_answer(&mut self, incoming: Incoming) {
        self.complaints.note(&incoming);
        match incoming {
            Incoming::Acknowledged(Origin::Row(seq)) => self.delivery.acknowledged(seq),
            Incoming::Refused {
                origin: Origin::Row(seq),
                topic,
                reason,
            } => self
                .delivery
                .refused(seq, &format!("{reason}, on {topic:?}")),
            _ => {}
        }
    }
}
