//! MQTT 3.1.1, in which a broker cannot refuse a message.

use futures_util::stream::{self, StreamExt};
use rumqttc_v4::{
    AsyncClient, Broker, Event, LastWill, MqttOptions, NetworkOptions, Outgoing, Packet,
    PublishOptions, QoS, SubscribeReasonCode,
};

use super::backend::{Answer, Backend, Farewell, Received, Sender, Traffic};
use super::backend::{LARGEST_PACKET, LIBRARY_CONNECT_TIME, WINDOW, keep_alive_seconds, password};
use super::error::ConnectionError;
use super::socket::Socket;
use crate::outputs::mqtt::message::{Message, Qos};
use crate::outputs::mqtt::settings::MqttSettings;

pub fn backend(settings: &MqttSettings, client_id: &str, will: Message, socket: Socket) -> Backend {
    let will = LastWill::new(will.topic, will.payload, qos(will.qos), will.retain);
    let mut options = MqttOptions::new(client_id, Broker::tcp(&settings.host, settings.port));
    options
        .set_socket_connector(move |_, _| socket.take())
        .set_keep_alive(keep_alive_seconds(settings))
        .set_inflight(WINDOW as u16)
        .set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET)
        .set_last_will(will);
    if let Some(username) = &settings.username {
        options.set_credentials(username, password(settings));
    }
    let (client, mut event_loop) = AsyncClient::builder(options).capacity(WINDOW).build();
    let mut network = NetworkOptions::new();
    network.set_connection_timeout(LIBRARY_CONNECT_TIME.as_secs());
    event_loop.set_network_options(network);
    let traffic = stream::unfold(Box::new(event_loop), |mut event_loop| async {
        let traffic = event_loop.poll().await.map(traffic_of).map_err(error_of);
        Some((traffic, event_loop))
    });
    Backend {
        sender: Box::new(client),
        traffic: traffic.boxed(),
    }
}

fn traffic_of(event: Event) -> Traffic {
    match event {
        Event::Incoming(Packet::ConnAck(_)) => Traffic::Connected {
            largest_packet: None,
        },
        Event::Incoming(Packet::PubAck(ack)) => Traffic::Answered {
            packet_id: ack.pkid,
            answer: Answer::Accepted,
        },
        Event::Incoming(Packet::SubAck(ack)) => Traffic::Answered {
            packet_id: ack.pkid,
            answer: match ack.return_codes.first() {
                Some(SubscribeReasonCode::Success(_)) => Answer::Accepted,
                _ => Answer::Refused("Failure".into()),
            },
        },
        Event::Incoming(Packet::Publish(message)) => Traffic::Received(Received {
            topic: String::from_utf8_lossy(&message.topic).into(),
            payload: message.payload,
            is_retained: message.retain,
        }),
        Event::Outgoing(Outgoing::Publish(id) | Outgoing::Subscribe(id)) => Traffic::left(id),
        Event::Outgoing(Outgoing::Disconnect) => Traffic::Disconnected,
        _ => Traffic::Other,
    }
}

fn error_of(error: rumqttc_v4::ConnectionError) -> ConnectionError {
    match error {
        rumqttc_v4::ConnectionError::ConnectionRefused(code) => {
            ConnectionError::Refused(format!("{code:?}"))
        }
        other => ConnectionError::broken(other),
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
        let options = PublishOptions::new(qos(message.qos)).retain(message.retain);
        self.try_publish(message.topic, message.payload, options)
            .map_err(ConnectionError::broken)
    }

    fn queue_subscription(&self, filter: &str, level: Qos) -> Result<(), ConnectionError> {
        self.try_subscribe(filter, qos(level))
            .map_err(ConnectionError::broken)
    }

    fn queue_disconnection(&self, _: Farewell) -> Result<(), ConnectionError> {
        self.try_disconnect().map_err(ConnectionError::broken)
    }
}
