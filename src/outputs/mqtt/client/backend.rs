//! `rumqttc` has a separate client for each version of the protocol. This is what both come to.

use std::time::Duration;

use futures_util::stream::BoxStream;
use rumqttc::{NetworkOptions, Outgoing};

use super::error::ConnectionError;
use crate::model::Point;
use crate::outputs::mqtt::message::Message;
use crate::outputs::mqtt::settings::MqttSettings;

/// Messages that may be queued or unacknowledged at once.
pub const WINDOW: usize = 256;
/// A meter's messages are queued together: one for each point, and a few more.
const MESSAGES_OF_A_METER: usize = Point::SLOTS + 16;
/// One meter's news and another's removal may run over the window.
pub const QUEUE_LENGTH: usize = WINDOW + 2 * MESSAGES_OF_A_METER;
pub const LARGEST_PACKET: usize = 1 << 20;
pub const CONNECT_TIME: Duration = Duration::from_secs(10);
/// The library's own limit, which must not come before ours.
pub const LIBRARY_CONNECT_SECONDS: u64 = 2 * CONNECT_TIME.as_secs();

/// Each call only queues a packet. It leaves while the [`Traffic`] is being read.
pub trait Sender: Send + Sync {
    fn queue_message(&self, message: Message) -> Result<(), ConnectionError>;
    fn queue_subscription(&self, filter: &str) -> Result<(), ConnectionError>;
    fn queue_disconnection(&self) -> Result<(), ConnectionError>;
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
    /// A message at QoS 0 has no packet id.
    Published {
        packet_id: Option<u16>,
    },
    Answered {
        packet_id: u16,
        /// The broker's reason, for the log.
        refusal: Option<String>,
    },
    Subscribed,
    Received(Received),
    Disconnected,
    Other,
}

/// A message on a topic that we have subscribed to.
pub struct Received {
    pub topic: String,
    pub payload: Vec<u8>,
}

impl From<Outgoing> for Traffic {
    fn from(packet: Outgoing) -> Self {
        match packet {
            Outgoing::Publish(0) => Self::Published { packet_id: None },
            Outgoing::Publish(id) => Self::Published {
                packet_id: Some(id),
            },
            Outgoing::Disconnect => Self::Disconnected,
            _ => Self::Other,
        }
    }
}

pub fn network_options() -> NetworkOptions {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    network.set_connection_timeout(LIBRARY_CONNECT_SECONDS);
    network
}

pub fn password(settings: &MqttSettings) -> &str {
    match &settings.password {
        Some(password) => password.reveal(),
        None => "",
    }
}
