//! MQTT 5, in which a broker names its limits, and says when it refuses a message.

use futures_util::stream::{self, StreamExt};
use rumqttc_v5::{
    AsyncClient, Broker, ConnAck, ConnectReturnCode, DisconnectProperties, DisconnectReasonCode,
    Event, LastWill, MqttOptions, Outgoing, Packet, PubAckReason, PublishOptions, QoS,
    SubscribeReasonCode,
};

use super::backend::{Answer, Backend, Farewell, Received, Sender, Traffic};
use super::backend::{LARGEST_PACKET, LIBRARY_CONNECT_TIME, WINDOW, keep_alive_seconds, password};
use super::error::ConnectionError;
use super::socket::Socket;
use crate::outputs::mqtt::message::{Message, Qos};
use crate::outputs::mqtt::settings::MqttSettings;

pub fn backend(settings: &MqttSettings, client_id: &str, will: Message, socket: Socket) -> Backend {
    let will = LastWill::new(will.topic, will.payload, qos(will.qos), will.retain, None);
    let mut options = MqttOptions::new(client_id, Broker::tcp(&settings.host, settings.port));
    options
        .set_socket_connector(move |_, _| socket.take())
        .set_keep_alive(keep_alive_seconds(settings))
        .set_outgoing_inflight_upper_limit(WINDOW as u16)
        .set_max_packet_size(Some(LARGEST_PACKET as u32))
        .set_connect_timeout(LIBRARY_CONNECT_TIME)
        .set_last_will(will);
    if let Some(username) = &settings.username {
        options.set_credentials(username, password(settings));
    }
    let (client, event_loop) = AsyncClient::builder(options).capacity(WINDOW).build();
    let traffic = stream::unfold(Box::new(event_loop), |mut event_loop| async {
        let event = event_loop.poll().await.map_err(error_of);
        Some((event.and_then(traffic_of), event_loop))
    });
    Backend {
        sender: Box::new(client),
        traffic: traffic.boxed(),
    }
}

fn traffic_of(event: Event) -> Result<Traffic, ConnectionError> {
    Ok(match event {
        Event::Incoming(Packet::ConnAck(ack)) => connected(ack)?,
        Event::Incoming(Packet::PubAck(ack)) => Traffic::Answered {
            packet_id: ack.pkid,
            answer: match ack.reason {
                PubAckReason::Success | PubAckReason::NoMatchingSubscribers => Answer::Accepted,
                PubAckReason::QuotaExceeded => Answer::Throttled,
                reason => Answer::Refused(format!("{reason:?}")),
            },
        },
        Event::Incoming(Packet::SubAck(ack)) => Traffic::Answered {
            packet_id: ack.pkid,
            answer: match ack.return_codes.first() {
                Some(SubscribeReasonCode::Success(_)) => Answer::Accepted,
                Some(reason) => Answer::Refused(format!("{reason:?}")),
                None => Answer::Refused("no reason".into()),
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
    })
}

fn connected(ack: ConnAck) -> Result<Traffic, ConnectionError> {
    let limits = ack.properties.as_ref();
    if limits.is_some_and(|limits| limits.max_qos == Some(0)) {
        return Err(ConnectionError::NoQos1);
    }
    let largest_packet = limits.and_then(|limits| limits.max_packet_size);
    Ok(Traffic::Connected {
        largest_packet: largest_packet.map(|size| size as usize),
    })
}

fn error_of(error: rumqttc_v5::ConnectionError) -> ConnectionError {
    use ConnectReturnCode::{QoSNotSupported, RetainNotSupported, UnsupportedProtocolVersion};
    use rumqttc_v5::ConnectionError::{ConnectionRefused, MqttState, NotConnAck};
    match error {
        ConnectionRefused(UnsupportedProtocolVersion) => ConnectionError::VersionRefused,
        ConnectionRefused(QoSNotSupported) => ConnectionError::NoQos1,
        ConnectionRefused(RetainNotSupported)
        | MqttState(rumqttc_v5::StateError::RetainNotSupported) => ConnectionError::NoRetain,
        ConnectionRefused(code) => ConnectionError::Refused(format!("{code:?}")),
        NotConnAck(packet) => match *packet {
            Packet::Disconnect(end) => ConnectionError::Refused(format!("{:?}", end.reason_code)),
            _ => ConnectionError::broken("the broker's first packet is no CONNACK"),
        },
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

    fn queue_disconnection(&self, farewell: Farewell) -> Result<(), ConnectionError> {
        let reason = match farewell {
            Farewell::CancelWill => DisconnectReasonCode::NormalDisconnection,
            Farewell::SendWill => DisconnectReasonCode::DisconnectWithWillMessage,
        };
        let properties = DisconnectProperties {
            session_expiry_interval: None,
            reason_string: None,
            user_properties: Vec::new(),
            server_reference: None,
        };
        self.try_disconnect_with_properties(reason, properties)
            .map_err(ConnectionError::broken)
    }
}
