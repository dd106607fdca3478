//! One connection to the broker, which matches each of its answers to the message that it is for.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use rumqttc::{TlsConfiguration, Transport};
use tokio::time::{Instant, timeout, timeout_at};

use super::backend::{Backend, CONNECT_TIME, LARGEST_PACKET, Received, Traffic, WINDOW};
use super::error::ConnectionError;
use super::{v3, v5};
use crate::outputs::mqtt::message::Message;
use crate::outputs::mqtt::settings::{MqttSettings, Protocol};

const GOODBYE_TIME: Duration = Duration::from_secs(1);
/// What a packet takes beside its topic and its payload, at most.
const HEADER_BYTES: usize = 12;

/// Tells the broker's answers apart.
#[derive(Clone, Copy)]
pub enum Origin {
    /// The stored row of this number.
    Row(i64),
    /// A message that nothing will send again.
    Live,
}

pub enum Incoming {
    Acknowledged(Origin),
    Refused { origin: Origin, reason: String },
    Subscribed,
    Received(Received),
}

struct InFlight {
    packet_id: u16,
    origin: Origin,
}

pub struct Connection {
    backend: Backend,
    largest_packet: usize,
    /// How long the oldest message may go unacknowledged.
    patience: Duration,
    last_progress: Instant,
    /// The library gives no handle for a message. It sends them in order, and then names each
    /// one's packet id.
    queued: VecDeque<Origin>,
    in_flight: VecDeque<InFlight>,
    /// Never sent, and still to be reported as refused.
    too_large: VecDeque<Origin>,
}

impl Connection {
    /// `will` is called for each CONNECT that is tried.
    pub async fn open(
        settings: &MqttSettings,
        client_id: &str,
        mut will: impl FnMut() -> Message,
    ) -> Result<Self, ConnectionError> {
        let protocol = settings.protocol;
        match Self::connect(settings, protocol, client_id, &mut will).await {
            Err(error) if protocol == Protocol::Auto && error.may_be_a_refusal_of_version_5() => {
                Self::connect(settings, Protocol::V3, client_id, &mut will).await
            }
            outcome => outcome,
        }
    }

    async fn connect(
        settings: &MqttSettings,
        protocol: Protocol,
        client_id: &str,
        will: &mut impl FnMut() -> Message,
    ) -> Result<Self, ConnectionError> {
        let transport = transport(settings)?;
        let mut backend = match protocol {
            Protocol::V3 => v3::backend(settings, client_id, will(), transport),
            Protocol::V5 | Protocol::Auto => v5::backend(settings, client_id, will(), transport),
        };
        let Ok(Some(answer)) = timeout(CONNECT_TIME, backend.traffic.next()).await else {
            return Err(ConnectionError::NoAnswer);
        };
        let Traffic::Connected { largest_packet } = answer? else {
            return Err(ConnectionError::NoAnswer);
        };
        Ok(Self {
            backend,
            largest_packet: largest_packet.unwrap_or(LARGEST_PACKET).min(LARGEST_PACKET),
            patience: settings.keep_alive,
            last_progress: Instant::now(),
            queued: VecDeque::new(),
            in_flight: VecDeque::new(),
            too_large: VecDeque::new(),
        })
    }

    pub fn has_room(&self) -> bool {
        self.queued.len() + self.in_flight.len() < WINDOW
    }

    pub fn is_idle(&self) -> bool {
        self.queued.is_empty() && self.in_flight.is_empty() && self.too_large.is_empty()
    }

    pub fn publish(&mut self, message: Message, origin: Origin) -> Result<(), ConnectionError> {
        let size = message.topic.len() + message.payload.len() + HEADER_BYTES;
        if size > self.largest_packet {
            self.too_large.push_back(origin);
            return Ok(());
        }
        if self.is_idle() {
            self.last_progress = Instant::now();
        }
        self.queued.push_back(origin);
        self.backend.sender.queue_message(message)
    }

    pub fn subscribe(&mut self, filter: &str) -> Result<(), ConnectionError> {
        self.backend.sender.queue_subscription(filter)
    }

    /// Drives the connection by one packet. `None` says only that there may be room for another
    /// message. Dropping the future loses nothing. After an error the connection is of no more use.
    pub async fn next(&mut self) -> Result<Option<Incoming>, ConnectionError> {
        if let Some(origin) = self.too_large.pop_front() {
            let limit = self.largest_packet;
            let reason = format!("the broker takes no packet over {limit} bytes");
            return Ok(Some(Incoming::Refused { origin, reason }));
        }
        match self.next_traffic().await? {
            Traffic::Published { packet_id } => {
                self.note_published(packet_id);
                Ok(None)
            }
            Traffic::Answered { packet_id, refusal } => {
                let origin = self.take_in_flight(packet_id);
                Ok(Some(match refusal {
                    Some(reason) => Incoming::Refused { origin, reason },
                    None => Incoming::Acknowledged(origin),
                }))
            }
            Traffic::Subscribed => Ok(Some(Incoming::Subscribed)),
            Traffic::Received(message) => Ok(Some(Incoming::Received(message))),
            Traffic::Disconnected => Err(ConnectionError::Disconnected),
            Traffic::Connected { .. } | Traffic::Other => Ok(None),
        }
    }

    /// Drives the connection until the broker has answered all that was published.
    pub async fn drain(&mut self, mut take: impl FnMut(Incoming)) -> Result<(), ConnectionError> {
        while !self.is_idle() {
            if let Some(incoming) = self.next().await? {
                take(incoming);
            }
        }
        Ok(())
    }

    /// Sends a last message, and disconnects so that the will is not sent.
    pub async fn close(mut self, last: Message, take: impl FnMut(Incoming)) {
        // If the goodbye fails, the broker sends the will, which says the same.
        let _ = timeout(GOODBYE_TIME, self.say_goodbye(last, take)).await;
    }

    async fn say_goodbye(
        &mut self,
        last: Message,
        take: impl FnMut(Incoming),
    ) -> Result<(), ConnectionError> {
        self.publish(last, Origin::Live)?;
        self.drain(take).await?;
        self.backend.sender.queue_disconnection()?;
        // The DISCONNECT ends this with an error once it has left.
        loop {
            self.next().await?;
        }
    }

    async fn next_traffic(&mut self) -> Result<Traffic, ConnectionError> {
        let traffic = if self.is_idle() {
            self.backend.traffic.next().await
        } else {
            let deadline = self.last_progress + self.patience;
            let waited = timeout_at(deadline, self.backend.traffic.next()).await;
            waited.map_err(|_| ConnectionError::NotAcknowledging)?
        };
        traffic.unwrap_or(Err(ConnectionError::Ended))
    }

    fn note_published(&mut self, packet_id: Option<u16>) {
        let origin = self.queued.pop_front().unwrap_or(Origin::Live);
        if self.in_flight.is_empty() {
            self.last_progress = Instant::now();
        }
        if let Some(packet_id) = packet_id {
            self.in_flight.push_back(InFlight { packet_id, origin });
        }
    }

    /// An answer to no message of ours settles no row.
    fn take_in_flight(&mut self, packet_id: u16) -> Origin {
        let mut messages = self.in_flight.iter();
        let Some(place) = messages.position(|message| message.packet_id == packet_id) else {
            return Origin::Live;
        };
        // Only an answer to the oldest counts, or a broker could skip one for ever.
        if place == 0 {
            self.last_progress = Instant::now();
        }
        let origin = self.in_flight[place].origin;
        self.in_flight.remove(place);
        origin
    }
}

fn transport(settings: &MqttSettings) -> Result<Transport, ConnectionError> {
    let Some(tls) = &settings.tls else {
        return Ok(Transport::Tcp);
    };
    let config = tls.config().map_err(ConnectionError::TlsSettings)?;
    Ok(Transport::Tls(TlsConfiguration::Rustls(Arc::new(config))))
}
