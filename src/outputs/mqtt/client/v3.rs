//! MQTT 3.1.1, in which a broker cannot refuse a message.

use futures_util::stream::{self, StreamExt};
use rumqttc::{AsyncClient, Event, LastWill, MqttOptions, Packet, QoS, Transport};

use super::backend::{Backend, LARGEST_PACKET, QUEUE_LENGTH, Received, Sender, Traffic, WINDOW};
use super::backend::{network_options, password};
use super::error::ConnectionError;
use crate::outputs::mqtt::message::{Message, Qos};
use crate::outputs::mqtt::settings::MqttSettings;

pub fn backend(
    settings: &MqttSettings,
    client_id: &str,
    will: Message,
    transport: Transport,
) -> Backend {
    let will = LastWill::new(will.topic, will.payload, qos(will.qos), will.retain);
    let mut options = MqttOptions::new(client_id, &settings.host, settings.port);
    options
        .set_transport(transport)
        .set_keep_alive(settings.keep_alive)
        .set_inflight(WINDOW as u16)
        .set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET)
        .set_last_will(will);
    if let Some(username) = &settings.username {
        options.set_credentials(username, password(settings));
    }
    let (client, mut event_loop) = AsyncClient::new(options, QUEUE_LENGTH);
    event_loop.set_network_options(network_options());
    let traffic = stream::unfold(Box::new(event_loop), |mut event_loop| async {
        let traffic = match event_loop.poll().await {
            Ok(Event::Incoming(packet)) => Ok(incoming(packet)),
            Ok(Event::Outgoing(packet)) => Ok(packet.into()),
            Err(error) => Err(ConnectionError::V3(Box::new(error))),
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
        Packet::ConnAck(_) => Traffic::Connected {
            largest_packet: None,
        },
        Packet::PubAck(answer) => Traffic::Answered {
            packet_id: answer.pkid,
            refusal: None,
        },
        Packet::SubAck(_) => Traffic::Subscribed,
        Packet::Publish(message) => Traffic::Received(Received {
            topic: message.topic,
            payload: message.payload.into(),
        }),
        _ => Traffic::Other,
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
