//! Why a connection could not be made, or has ended.

use std::io;

use rumqttc::v5::mqttbytes::v5::{ConnectReturnCode, DisconnectReasonCode, Packet};
use rumqttc::v5::{self, StateError, mqttbytes};
use thiserror::Error;

#[derive(Debug, Error)]
pub enum ConnectionError {
    #[error("{0}")]
    TlsSettings(String),
    #[error(transparent)]
    V3(Box<rumqttc::ConnectionError>),
    #[error(transparent)]
    V5(Box<v5::ConnectionError>),
    #[error("the broker does not answer")]
    NoAnswer,
    #[error("the client's queue is full")]
    QueueFull,
    /// In the library's words.
    #[error("{0}")]
    NotQueued(String),
    #[error("the broker has stopped acknowledging")]
    NotAcknowledging,
    #[error("the connection has ended")]
    Ended,
    #[error("disconnected")]
    Disconnected,
}

impl ConnectionError {
    /// Old brokers turn version 5 down in many ways, so this names the failures that are none.
    pub fn may_be_a_refusal_of_version_5(&self) -> bool {
        match self {
            Self::V5(error) => !has_another_cause(error),
            _ => false,
        }
    }
}

fn has_another_cause(error: &v5::ConnectionError) -> bool {
    use v5::ConnectionError::{ConnectionRefused, Io, MqttState, NotConnAck, Tls};
    match error {
        ConnectionRefused(code) => matches!(
            code,
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword
        ),
        NotConnAck(packet) => matches!(
            &**packet,
            Packet::Disconnect(packet) if packet.reason_code == DisconnectReasonCode::NotAuthorized
        ),
        Tls(_) => true,
        // Only TLS reports an end in this way: the peer has closed without `close_notify`.
        MqttState(StateError::Deserialization(mqttbytes::Error::Io(error))) => {
            error.kind() == io::ErrorKind::UnexpectedEof
        }
        Io(error) => {
            // Of the failures to make a socket, only that of the name's lookup has no system code.
            let is_failed_lookup = error.raw_os_error().is_none();
            is_failed_lookup || error.kind() == io::ErrorKind::ConnectionRefused
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use v5::ConnectionError::{ConnectionRefused, Io, MqttState};

    fn tries_version_3(error: v5::ConnectionError) -> bool {
        ConnectionError::V5(Box::new(error)).may_be_a_refusal_of_version_5()
    }

    #[test]
    fn an_old_broker_may_say_no_or_just_hang_up() {
        let unsupported = ConnectReturnCode::UnsupportedProtocolVersion;
        assert!(tries_version_3(ConnectionRefused(unsupported)));
        assert!(tries_version_3(MqttState(StateError::ConnectionAborted)));
    }

    #[test]
    fn a_wrong_password_a_closed_port_and_silence_say_nothing_of_the_version() {
        let wrong_password = ConnectReturnCode::BadUserNamePassword;
        let closed_port = io::ErrorKind::ConnectionRefused;
        assert!(!tries_version_3(ConnectionRefused(wrong_password)));
        assert!(!tries_version_3(Io(closed_port.into())));
        assert!(!ConnectionError::NoAnswer.may_be_a_refusal_of_version_5());
    }
}
