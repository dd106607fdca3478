//! All that knows of `rumqttc`. A connection is never resumed: whatever was not acknowledged is sent again from
//! the store, on a new one.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use rumqttc::v5::mqttbytes::v5 as packets5;
use rumqttc::{NetworkOptions, Outgoing, TlsConfiguration, Transport, v5};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use super::{MqttSettings, Protocol};

/// Messages that may be queued or unacknowledged at once.
const WINDOW: usize = 256;
/// One meter's messages are queued together, and may run over the window by this many.
const OVERRUN: usize = 256;
const LARGEST_PACKET: usize = 1 << 20;
const CONNECT_TIME: Duration = Duration::from_secs(10);
const GOODBYE_TIME: Duration = Duration::from_secs(1);

pub struct Message {
    pub topic: String,
    pub payload: Vec<u8>,
    pub acknowledged: bool,
    pub retain: bool,
}

impl Message {
    pub fn retained(topic: String, payload: impl Into<Vec<u8>>) -> Self {
        Self {
            topic,
            payload: payload.into(),
            acknowledged: true,
            retain: true,
        }
    }

    pub fn reliable(topic: String, payload: impl Into<Vec<u8>>) -> Self {
        Self {
            retain: false,
            ..Self::retained(topic, payload)
        }
    }

    pub fn with_qos(self, qos: u8) -> Self {
        Self {
            acknowledged: qos > 0,
            ..self
        }
    }
}

/// Tells the caller's acknowledgements apart. `None` where it does not care.
pub type Tag = Option<i64>;

pub enum Notice {
    /// A message has left, so there may be room for another.
    Progress,
    Acknowledged(Tag, Result<(), String>),
    Subscribed,
    Received {
        topic: String,
        payload: Vec<u8>,
    },
}

enum Happening {
    /// With the largest packet that the broker takes.
    Connected(Option<usize>),
    Sent(u16),
    Acknowledged(u16, Result<(), String>),
    Disconnected,
    Other(Notice),
}

enum Client {
    V3(rumqttc::AsyncClient),
    V5(v5::AsyncClient),
}

type Happenings = BoxStream<'static, Result<Happening, String>>;

pub struct Connection {
    client: Client,
    /// As a stream, a poll of the event loop survives being dropped by `select!`.
    happenings: Happenings,
    largest_packet: usize,
    patience: Duration,
    queued: VecDeque<Tag>,
    in_flight: VecDeque<(u16, Tag)>,
    too_large: VecDeque<Tag>,
    last_progress: Instant,
}

impl Connection {
    /// `will` is called for each CONNECT that is tried.
    pub async fn open(
        settings: &MqttSettings,
        client_id: &str,
        mut will: impl FnMut() -> Message,
    ) -> Result<Self, String> {
        let mut attempt = async |protocol| {
            let transport = match &settings.tls {
                Some(tls) => Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls.config()?))),
                None => Transport::Tcp,
            };
            let open = if protocol == Protocol::V3 {
                open_v3
            } else {
                open_v5
            };
            let (client, mut happenings) = open(settings, client_id, will(), transport);
            match timeout(CONNECT_TIME, happenings.next()).await {
                Ok(Some(Ok(Happening::Connected(largest)))) => Ok(Self {
                    client,
                    happenings,
                    largest_packet: largest.unwrap_or(LARGEST_PACKET).min(LARGEST_PACKET),
                    patience: settings.keep_alive,
                    queued: VecDeque::new(),
                    in_flight: VecDeque::new(),
                    too_large: VecDeque::new(),
                    last_progress: Instant::now(),
                }),
                Ok(Some(Err(error))) => Err(error),
                _ => Err("the broker does not answer".to_owned()),
            }
        };
        // Old brokers turn version 5 down in many ways, but none of them is one of these.
        let has_another_cause = |error: &str| {
            [
                "NotAuthorized",
                "BadUserName",
                "TLS",
                "refused (os",
                "does not answer",
                "lookup",
            ]
            .iter()
            .any(|sign| error.contains(sign))
        };
        match attempt(settings.protocol).await {
            Err(error) if settings.protocol == Protocol::Auto && !has_another_cause(&error) => {
                attempt(Protocol::V3).await
            }
            outcome => outcome,
        }
    }

    pub fn has_room(&self) -> bool {
        self.queued.len() + self.in_flight.len() < WINDOW
    }

    pub fn is_idle(&self) -> bool {
        self.queued.is_empty() && self.in_flight.is_empty() && self.too_large.is_empty()
    }

    pub fn publish(&mut self, message: Message, tag: Tag) -> Result<(), String> {
        const HEADERS: usize = 12;
        let Message {
            topic,
            payload,
            acknowledged,
            retain,
        } = message;
        if topic.len() + payload.len() + HEADERS > self.largest_packet {
            self.too_large.push_back(tag);
            return Ok(());
        }
        if self.is_idle() {
            self.last_progress = Instant::now();
        }
        let accepted = match &self.client {
            Client::V3(client) => client
                .try_publish(topic, qos_v3(acknowledged), retain, payload)
                .is_ok(),
            Client::V5(client) => client
                .try_publish(topic, qos_v5(acknowledged), retain, payload)
                .is_ok(),
        };
        self.queued.push_back(tag);
        if accepted {
            Ok(())
        } else {
            Err("the client's queue is full".into())
        }
    }

    pub fn subscribe(&mut self, filter: &str) -> Result<(), String> {
        match &self.client {
            Client::V3(client) => client
                .try_subscribe(filter, qos_v3(true))
                .map_err(|error| error.to_string()),
            Client::V5(client) => client
                .try_subscribe(filter, qos_v5(true))
                .map_err(|error| error.to_string()),
        }
    }

    /// Drives the connection. Dropping the future loses nothing. After an error the connection is of no more use.
    pub async fn next(&mut self) -> Result<Notice, String> {
        if let Some(tag) = self.too_large.pop_front() {
            return Ok(Notice::Acknowledged(
                tag,
                Err(format!(
                    "the broker takes no packet over {} bytes",
                    self.largest_packet
                )),
            ));
        }
        let happening = match self.is_idle() {
            true => self.happenings.next().await,
            false => timeout_at(self.last_progress + self.patience, self.happenings.next())
                .await
                .map_err(|_| "the broker has stopped acknowledging")?,
        };
        // The client gives no handle for a message. It sends them in order, and then names each one's packet id.
        Ok(match happening.ok_or("the connection has ended")?? {
            Happening::Sent(id) => {
                let tag = self.queued.pop_front().flatten();
                if self.in_flight.is_empty() {
                    self.last_progress = Instant::now();
                }
                self.in_flight.extend((id != 0).then_some((id, tag)));
                Notice::Progress
            }
            Happening::Acknowledged(id, verdict) => {
                let place = self.in_flight.iter().position(|(sent, _)| *sent == id);
                if place == Some(0) {
                    self.last_progress = Instant::now();
                }
                Notice::Acknowledged(
                    place
                        .and_then(|place| self.in_flight.remove(place))
                        .and_then(|(_, tag)| tag),
                    verdict,
                )
            }
            Happening::Disconnected => return Err("disconnected".into()),
            Happening::Connected(_) => Notice::Progress,
            Happening::Other(notice) => notice,
        })
    }

    /// Sends a last message, and disconnects so that the will is not sent.
    pub async fn close(mut self, last: Message, mut hear: impl FnMut(Notice)) {
        let goodbye = async {
            self.publish(last, None)?;
            while !self.is_idle() {
                hear(self.next().await?);
            }
            let _ = match &self.client {
                Client::V3(client) => client.try_disconnect().is_ok(),
                Client::V5(client) => client.try_disconnect().is_ok(),
            };
            loop {
                self.next().await?;
            }
        };
        let _: Result<Result<(), String>, _> = timeout(GOODBYE_TIME, goodbye).await;
    }
}

/// Waits between connections, and logs an outage once.
pub struct Redial {
    what: &'static str,
    delay: Duration,
    last_error: Option<String>,
}

const FIRST_DELAY: Duration = Duration::from_millis(250);
const LONGEST_DELAY: Duration = Duration::from_secs(10);

impl Redial {
    pub fn new(what: &'static str) -> Self {
        Self {
            what,
            delay: FIRST_DELAY,
            last_error: None,
        }
    }

    pub fn connected(&mut self, settings: &MqttSettings) {
        tracing::info!(
            "{} is connected to {}:{}",
            self.what,
            settings.host,
            settings.port
        );
        (self.delay, self.last_error) = (FIRST_DELAY, None);
    }

    pub async fn wait(&mut self, settings: &MqttSettings, error: String, stop: &CancellationToken) {
        if self.last_error.as_ref() != Some(&error) {
            tracing::warn!(
                "{} has no connection to {}:{}: {error}; records and events wait in the store",
                self.what,
                settings.host,
                settings.port
            );
        }
        stop.run_until_cancelled(tokio::time::sleep(self.delay))
            .await;
        (self.delay, self.last_error) = ((2 * self.delay).min(LONGEST_DELAY), Some(error));
    }
}

fn qos_v3(acknowledged: bool) -> rumqttc::QoS {
    if acknowledged {
        rumqttc::QoS::AtLeastOnce
    } else {
        rumqttc::QoS::AtMostOnce
    }
}

fn qos_v5(acknowledged: bool) -> v5::mqttbytes::QoS {
    if acknowledged {
        v5::mqttbytes::QoS::AtLeastOnce
    } else {
        v5::mqttbytes::QoS::AtMostOnce
    }
}

fn network() -> NetworkOptions {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    network.set_connection_timeout(2 * CONNECT_TIME.as_secs());
    network
}

fn outgoing(event: Outgoing) -> Happening {
    match event {
        Outgoing::Publish(id) => Happening::Sent(id),
        Outgoing::Disconnect => Happening::Disconnected,
        _ => Happening::Other(Notice::Progress),
    }
}

fn password(settings: &MqttSettings) -> &str {
    settings
        .password
        .as_ref()
        .map_or("", |password| password.reveal())
}

fn open_v3(
    settings: &MqttSettings,
    client_id: &str,
    will: Message,
    transport: Transport,
) -> (Client, Happenings) {
    use rumqttc::{Event, Packet};
    let mut options = rumqttc::MqttOptions::new(client_id, &settings.host, settings.port);
    options
        .set_transport(transport)
        .set_keep_alive(settings.keep_alive)
        .set_inflight(WINDOW as u16);
    options.set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
    options.set_last_will(rumqttc::LastWill::new(
        will.topic,
        will.payload,
        qos_v3(will.acknowledged),
        will.retain,
    ));
    if let Some(username) = &settings.username {
        options.set_credentials(username, password(settings));
    }
    let (client, mut events) = rumqttc::AsyncClient::new(options, WINDOW + OVERRUN);
    events.set_network_options(network());
    let happenings = stream::unfold(Box::new(events), |mut events| async {
        let happening = events
            .poll()
            .await
            .map_err(|error| error.to_string())
            .map(|event| match event {
                Event::Outgoing(event) => outgoing(event),
                Event::Incoming(Packet::ConnAck(_)) => Happening::Connected(None),
                Event::Incoming(Packet::PubAck(ack)) => Happening::Acknowledged(ack.pkid, Ok(())),
                Event::Incoming(Packet::SubAck(_)) => Happening::Other(Notice::Subscribed),
                Event::Incoming(Packet::Publish(message)) => Happening::Other(Notice::Received {
                    topic: message.topic,
                    payload: message.payload.into(),
                }),
                Event::Incoming(_) => Happening::Other(Notice::Progress),
            });
        Some((happening, events))
    });
    (Client::V3(client), happenings.boxed())
}

fn open_v5(
    settings: &MqttSettings,
    client_id: &str,
    will: Message,
    transport: Transport,
) -> (Client, Happenings) {
    use packets5::{Packet, PubAckReason};
    let mut options = v5::MqttOptions::new(client_id, &settings.host, settings.port);
    options
        .set_transport(transport)
        .set_keep_alive(settings.keep_alive)
        .set_outgoing_inflight_upper_limit(WINDOW as u16);
    options
        .set_max_packet_size(Some(LARGEST_PACKET as u32))
        .set_network_options(network())
        .set_connection_timeout(2 * CONNECT_TIME.as_secs());
    options.set_last_will(packets5::LastWill::new(
        will.topic,
        will.payload,
        qos_v5(will.acknowledged),
        will.retain,
        None,
    ));
    if let Some(username) = &settings.username {
        options.set_credentials(username, password(settings));
    }
    let (client, events) = v5::AsyncClient::new(options, WINDOW + OVERRUN);
    let happenings = stream::unfold(Box::new(events), |mut events| async {
        let happening = events
            .poll()
            .await
            .map_err(|error| error.to_string())
            .map(|event| match event {
                v5::Event::Outgoing(event) => outgoing(event),
                v5::Event::Incoming(Packet::ConnAck(ack)) => Happening::Connected(
                    ack.properties
                        .and_then(|all| all.max_packet_size)
                        .map(|size| size as usize),
                ),
                v5::Event::Incoming(Packet::PubAck(ack)) => Happening::Acknowledged(
                    ack.pkid,
                    match ack.reason {
                        PubAckReason::Success | PubAckReason::NoMatchingSubscribers => Ok(()),
                        reason => Err(format!("{reason:?}")),
                    },
                ),
                v5::Event::Incoming(Packet::SubAck(_)) => Happening::Other(Notice::Subscribed),
                v5::Event::Incoming(Packet::Publish(message)) => {
                    Happening::Other(Notice::Received {
                        topic: String::from_utf8_lossy(&message.topic).into(),
                        payload: message.payload.into(),
                    })
                }
                v5::Event::Incoming(_) => Happening::Other(Notice::Progress),
            });
        Some((happening, events))
    });
    (Client::V5(client), happenings.boxed())
}
