//! MQTT 5, in which a broker names its largest packet, and says when it refuses a message.

use futures_util::stream::{self, StreamExt};
use rumqttc::Transport;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{LastWill, Packet, PubAckReason};
use rumqttc::v5::{AsyncClient, Event, MqttOptions};

use super::backend::{Backend, LARGEST_PACKET, QUEUE_LENGTH, Received, Sender, Traffic, WINDOW};
use super::backend::{LIBRARY_CONNECT_SECONDS, network_options, password};
use super::error::ConnectionError;
use crate::outputs::mqtt::message::{Message, Qos};
use crate::outputs::mqtt::settings::MqttSettings;

pub fn backend(
    settings: &MqttSettings,
    client_id: &str,
    will: Message,
    transport: Transport,
) -> Backend {
    let will = LastWill::new(will.topic, will.payload, qos(will.qos), will.retain, None);
    let mut options = MqttOptions::new(client_id, &settings.host, settings.port);
    options
        .set_transport(transport)
        .set_keep_alive(settings.keep_alive)
        .set_outgoing_inflight_upper_limit(WINDOW as u16)
        .set_max_packet_size(Some(LARGEST_PACKET as u32))
        .set_network_options(network_options())
        .set_connection_timeout(LIBRARY_CONNECT_SECONDS)
        .set_last_will(will);
    if let Some(username) = &settings.username {
        options.set_credentials(username, password(settings));
    }
    let (client, event_loop) = AsyncClient::new(options, QUEUE_LENGTH);
    let traffic = stream::unfold(Box::new(event_loop), |mut event_loop| async {
        let traffic = match event_loop.poll().await {
            Ok(Event::Incoming(packet)) => Ok(incoming(packet)),
            Ok(Event::Outgoing(packet)) => Ok(packet.into()),
            Err(error) => Err(ConnectionError::V5(Box::new(error))),
        };
        Some((traffic, event_loop))
    });
    Backend {
        sender: Box::new(client),
        traffic: traffic.boxed(),
    }
}

fn incoming(packet: Packet) -> Traffic {
    match packet {
        Packet::ConnAck(answer) => {
            let limit = answer.properties.and_then(|all| all.max_packet_size);
            Traffic::Connected {
                largest_packet: limit.map(|size| size as usize),
            }
        }
        Packet::PubAck(answer) => Traffic::Answered {
            packet_id: answer.pkid,
            refusal: refusal(answer.reason),
        },
        Packet::SubAck(_) => Traffic::Subscribed,
        Packet::Publish(message) => Traffic::Received(Received {
            topic: String::from_utf8_lossy(&message.topic).into(),
            payload: message.payload.into(),
        }),
        _ => Traffic::Other,
    }
}

fn refusal(reason: PubAckReason) -> Option<String> {
    match reason {
        PubAckReason::Success | PubAckReason::NoMatchingSubscribers => None,
        _ => Some(format!("{reason:?}")),
    }
}

fn qos(qos: Qos) -> QoS {
    match qos {
        Qos::AtMostOnce => QoS::AtMostOnce,
        Qos::AtLeastOnce => QoS::AtLeastOnce,
    }
}

impl Sender for AsyncClient {
    fn queue_message(&self, message: Message) -> Result<(), ConnectionError> {
        let qos = qos(message.qos);
        self.try_publish(message.topic, qos, message.retain, message.payload)
            .map_err(|_| ConnectionError::QueueFull)
    }

    fn queue_subscription(&self, filter: &str) -> Result<(), ConnectionError> {
        self.try_subscribe(filter, QoS::AtLeastOnce)
            .map_err(|error| ConnectionError::NotQueued(error.to_string()))
    }

    fn queue_disconnection(&self) -> Result<(), ConnectionError> {
        self.try_disconnect()
            .map_err(|error| ConnectionError::NotQueued(error.to_string()))
    }
}
