//! The edge node on one connection, from its birth to its death.

use std::future::pending;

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
}

impl<'a, 'e> Session<'a, 'e> {
    pub fn new(edge: &'a mut Edge<'e>, connection: &'a mut Connection) -> Self {
        Self {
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
            self.fill()?;
            let Some(incoming) = self.wait().await? else {
                continue;
            };
            self.edge.complaints.note(&incoming);
            let ended = match incoming {
                Incoming::Subscribed { .. } => self.settle_batch(),
                Incoming::Received(message) => self.take_message(&message)?,
                Incoming::Refused {
                    origin,
                    topic,
                    reason,
                } => {
                    self.take_refusal(origin, &topic, reason);
                    None
                }
                Incoming::Throttled => {
                    if self.history.throttled() {
                        self.ask_for_confirmation()?;
                    }
                    None
                }
                Incoming::Acknowledged(_) => None,
            };
            if let Some(ended) = ended {
                return Ok(ended);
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
                    None => Origin::Row(row.seq),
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

    fn publish(&mut self, mut message: Message, origin: Origin) -> Result<(), ConnectionError> {
        let must_be_answered = !self.edge.sees_own_births
            && self.connection.version() == Version::V5
            && (origin != Origin::Live || self.born_device(&message.topic).is_some());
        if must_be_answered {
            message.qos = Qos::AtLeastOnce;
        }
        self.connection.publish(message, origin)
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
        if let Origin::Row(seq) = origin {
            self.history.refused(seq, reason);
        } else if let Some(device) = self.born_device(topic) {
            self.node.forget(device);
            self.births
                .note_refusal(device, format!("its device's birth is refused: {reason}"));
        }
    }

    fn settle_batch(&mut self) -> Option<Ended> {
        for row in self.history.confirmed() {
            let device = row.device.as_deref();
            let of_birth = device.and_then(|device| self.births.refusal(device));
            if let Some(reason) = row.refusal.as_deref().or(of_birth) {
                self.edge.delivery.refused(row.seq, reason);
                continue;
            }
            let is_birth_unseen = device.is_some_and(|device| !self.births.was_echoed(device));
            if is_birth_unseen && self.edge.sees_own_births {
                self.edge.sees_own_births = false;
                if self.connection.version() == Version::V5 {
                    return Some(Ended::BirthsUnseen);
                }
                tracing::warn!(
                    "the births of Sparkplug devices do not come back from the broker; if it drops \
                     them, their history is lost, and MQTT 3.1.1 cannot tell"
                );
            }
            self.edge.delivery.acknowledged(row.seq);
        }
        None
    }
}
