//! The edge node on one connection, from its birth to its death.

use std::future::pending;
use std::time::Duration;

use thiserror::Error;
use tokio::time::sleep_until;

use super::births::Births;
use super::edge::Edge;
use super::history::{History, SentRow};
use super::host::{HostState, asks_for_rebirth};
use super::node::{self, Node};
use crate::outputs::mqtt::client::{
    Connection, ConnectionError, Incoming, Origin, Received, Version,
};
use crate::outputs::mqtt::feed::{Change, Feed, Interest};
use crate::outputs::mqtt::message::{Message, Qos};
use crate::store::{Item, OutboxRow};

/// A broker may answer a subscription before it passes on what came earlier.
const WAIT_FOR_ECHO: Duration = Duration::from_secs(2);

/// Why the node ends a connection that works.
#[derive(Debug, Error)]
pub enum Ended {
    #[error("the primary host went offline")]
    HostOffline,
    #[error(
        "the births of devices do not come back from the broker, so they and their history will go \
         at QoS 1, where it says if it refuses them"
    )]
    BirthsUnseen,
}

pub struct Session<'a, 'e> {
    edge: &'a mut Edge<'e>,
    connection: &'a mut Connection,
    feed: Feed,
    node: Node<'e>,
    history: History,
    births: Births,
    /// Births and history go at QoS 1, since nothing else shows what became of them.
    needs_answers: bool,
}

impl<'a, 'e> Session<'a, 'e> {
    pub fn new(edge: &'a mut Edge<'e>, connection: &'a mut Connection) -> Self {
        let can_confirm = !connection.is_banned(&node::topic(edge.sparkplug, "NCMD"));
        let can_be_refused = connection.version() == Version::V5;
        Self {
            needs_answers: !can_confirm || (!edge.sees_own_births && can_be_refused),
            feed: Feed::new(edge.live),
            node: Node::new(edge.sparkplug, edge.settings.units),
            history: History::new(edge.sparkplug.history_rate),
            births: Births::default(),
            edge,
            connection,
        }
    }

    pub async fn run(mut self) -> Result<Ended, ConnectionError> {
        self.publish_birth()?;
        loop {
            self.edge.delivery.step();
            if let Some(ended) = self.settle_batch() {
                return Ok(ended);
            }
            self.fill()?;
            let Some(incoming) = self.wait().await? else {
                continue;
            };
            self.edge.complaints.note(&incoming);
            match incoming {
                Incoming::Subscribed { .. } => self.history.confirmed(),
                Incoming::Received(message) => {
                    if let Some(ended) = self.take_message(&message)? {
                        return Ok(ended);
                    }
                }
                Incoming::Refused {
                    origin,
                    topic,
                    reason,
                } => self.take_refusal(origin, &topic, reason),
                Incoming::Acknowledged(_) | Incoming::Throttled => {}
            }
        }
    }

    /// `bdSeq` stays at a rebirth: the will is still the same.
    fn publish_birth(&mut self) -> Result<(), ConnectionError> {
        self.node = Node::new(self.edge.sparkplug, self.edge.settings.units);
        let birth = self.node.birth(self.edge.bd_seq);
        self.connection.publish(birth, Origin::Live)
    }

    /// Fills the window: live news first, then history, then the deaths that history has left due.
    fn fill(&mut self) -> Result<(), ConnectionError> {
        while self.connection.has_room() {
            if let Some((meter, snapshot)) = self.feed.next() {
                if self.births.refusal(&meter.info.name).is_none()
                    && let Some(message) = self.node.news(&meter.info, &snapshot)
                {
                    self.publish(message, Origin::Live)?;
                }
            } else if let Some(row) = self.next_row() {
                self.publish_row(&row)?;
            } else if self.history.close_batch() {
                self.ask_for_confirmation()?;
            } else if let Some(death) = self.next_death() {
                self.publish(death, Origin::Live)?;
            } else {
                break;
            }
        }
        Ok(())
    }

    fn ask_for_confirmation(&mut self) -> Result<(), ConnectionError> {
        let commands = node::topic(self.edge.sparkplug, "NCMD");
        self.connection.subscribe(&commands, Qos::AtLeastOnce)
    }

    fn next_row(&mut self) -> Option<OutboxRow> {
        if !self.history.has_room() {
            return None;
        }
        self.edge.delivery.next_row()
    }

    /// Not between two batches, or a device would be born and die for each of them.
    fn next_death(&mut self) -> Option<Message> {
        if !self.history.has_room() {
            return None;
        }
        self.node.next_death()
    }

    fn publish_row(&mut self, row: &OutboxRow) -> Result<(), ConnectionError> {
        let device = match &row.item {
            Item::Record(record) => Some(record.meter.clone()),
            Item::Event(event) => Some(event.meter.clone()),
            Item::Reading { .. } => None,
        };
        let refusal = device
            .as_ref()
            .and_then(|device| self.births.refusal(device));
        let refusal = refusal.map(str::to_owned);
        if refusal.is_none() {
            for message in self.node.history(&row.item, self.feed.fleet()) {
                let origin = match self.born_device(&message.topic) {
                    Some(_) => Origin::Live,
                    None => Origin::BatchedRow(row.seq),
                };
                self.publish(message, origin)?;
            }
        }
        self.history.add(SentRow {
            seq: row.seq,
            device,
            refusal,
        });
        Ok(())
    }

    fn publish(&mut self, message: Message, origin: Origin) -> Result<(), ConnectionError> {
        if self.needs_answers && self.born_device(&message.topic).is_some() {
            // If it is throttled, its data must not overtake it.
            self.connection.publish_alone(message)
        } else if self.needs_answers && origin != Origin::Live {
            self.connection
                .publish(message.with_qos(Qos::AtLeastOnce), origin)
        } else {
            self.connection.publish(message, origin)
        }
    }

    fn born_device<'t>(&self, topic: &'t str) -> Option<&'t str> {
        topic.strip_prefix(&node::device_topic(self.edge.sparkplug, "DBIRTH", ""))
    }

    /// Waits until there may be more to send, or something comes from the broker.
    async fn wait(&mut self) -> Result<Option<Incoming>, ConnectionError> {
        let interest = if self.connection.has_room() {
            Interest::FleetAndNews
        } else {
            Interest::FleetOnly
        };
        let pause = async {
            match self.history.pause_ends() {
                Some(end) => sleep_until(end).await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            incoming = self.connection.next() => return incoming,
            change = self.feed.wait(interest) => {
                if change == Change::Fleet {
                    self.node.fleet_changed(self.feed.fleet());
                }
            }
            () = self.edge.delivery.wait() => {}
            () = pause => {}
        }
        Ok(None)
    }

    fn take_message(&mut self, message: &Received) -> Result<Option<Ended>, ConnectionError> {
        let host = self.edge.primary_host.as_mut();
        if host.and_then(|host| host.take_state(message)) == Some(HostState::Offline) {
            return Ok(Some(Ended::HostOffline));
        }
        if let Some(device) = self.born_device(&message.topic) {
            self.births.note_echo(device);
        } else if asks_for_rebirth(message) {
            self.publish_birth()?;
            self.feed.start_over();
        }
        Ok(None)
    }

    fn take_refusal(&mut self, origin: Origin, topic: &str, reason: String) {
        if let Origin::BatchedRow(seq) = origin {
            self.history.refused(seq, reason);
        } else if let Some(device) = self.born_device(topic) {
            self.node.forget(device);
            self.births
                .note_refusal(device, format!("its device's birth is refused: {reason}"));
        }
    }

    /// Once the broker has had the whole batch, and has said all that it will of it.
    fn settle_batch(&mut self) -> Option<Ended> {
        let (batch, since_confirmation) = self.history.confirmed_batch()?;
        if !self.connection.is_idle() {
            return None;
        }
        let mut devices = batch.iter().filter_map(|row| row.device.as_deref());
        if self.edge.sees_own_births && devices.any(|device| self.births.is_unseen(device)) {
            if since_confirmation < WAIT_FOR_ECHO {
                return None;
            }
            self.edge.sees_own_births = false;
            if self.connection.version() == Version::V5 {
                return Some(Ended::BirthsUnseen);
            }
            tracing::warn!(
                "the births of Sparkplug devices do not come back from the broker; if it drops \
                 them, their history is lost, and MQTT 3.1.1 cannot tell"
            );
        }
        for row in self.history.take_batch() {
            let of_birth = row
                .device
                .as_deref()
                .and_then(|device| self.births.refusal(device));
            match row.refusal.as_deref().or(of_birth) {
                Some(reason) => self.edge.delivery.refused(row.seq, reason),
                None => self.edge.delivery.acknowledged(row.seq),
            }
        }
        None
    }
}
