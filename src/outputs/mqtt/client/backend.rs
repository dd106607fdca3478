//! `rumqttc` has a separate client for each version of the protocol. This is what both come to.

use std::time::Duration;

use bytes::Bytes;
use futures_util::stream::BoxStream;

use super::error::ConnectionError;
use crate::model::names::named;
use crate::outputs::mqtt::message::{Message, Qos};
use crate::outputs::mqtt::settings::MqttSettings;

/// Messages that may be queued or unacknowledged at once.
pub const WINDOW: usize = 256;
pub const LARGEST_PACKET: usize = 1 << 20;
pub const CONNECT_TIME: Duration = Duration::from_secs(10);
/// The library's own limit, which must not come before ours.
pub const LIBRARY_CONNECT_TIME: Duration = CONNECT_TIME.saturating_mul(2);

named! {
    pub enum Version {
        V3 = "3.1.1",
        V5 = "5",
    }
}

/// What becomes of the will when the gateway disconnects.
#[derive(Clone, Copy)]
pub enum Farewell {
    CancelWill,
    /// Only MQTT 5 can ask for this.
    SendWill,
}

/// Each call only queues a packet. It leaves while the [`Traffic`] is being read.
pub trait Sender: Send + Sync {
    fn queue_message(&self, message: Message) -> Result<(), ConnectionError>;
    /// It may overtake the messages that are queued.
    fn queue_subscription(&self, filter: &str, qos: Qos) -> Result<(), ConnectionError>;
    fn queue_disconnection(&self, farewell: Farewell) -> Result<(), ConnectionError>;
}

pub struct Backend {
    pub sender: Box<dyn Sender>,
    /// As a stream, a poll of the event loop survives being dropped by `select!`.
    pub traffic: BoxStream<'static, Result<Traffic, ConnectionError>>,
}

/// A packet that has come or gone.
pub enum Traffic {
    Connected {
        largest_packet: Option<usize>,
    },
    /// A message or a subscription has left. A message at QoS 0 has no packet id.
    Left {
        packet_id: Option<u16>,
    },
    Answered {
        packet_id: u16,
        answer: Answer,
    },
    Received(Received),
    Disconnected,
    Other,
}

pub enum Answer {
    Accepted,
    /// The broker may take it later.
    Throttled,
    /// With the broker's reason, for the log.
    Refused(String),
}

/// A message on a topic that we have subscribed to.
pub struct Received {
    pub topic: String,
    pub payload: Bytes,
    /// The broker had it before we subscribed.
    pub is_retained: bool,
}

impl Traffic {
    /// The library gives the id 0 to a message that has none.
    pub fn left(packet_id: u16) -> Self {
        Self::Left {
            packet_id: (packet_id != 0).then_some(packet_id),
        }
    }
}

pub fn password(settings: &MqttSettings) -> String {
    match &settings.password {
        Some(password) => password.reveal().to_owned(),
        None => String::new(),
    }
}

pub fn keep_alive_seconds(settings: &MqttSettings) -> u16 {
    u16::try_from(settings.keep_alive.as_secs()).unwrap_or(u16::MAX)
}
