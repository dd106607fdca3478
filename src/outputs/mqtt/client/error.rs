//! Why a connection could not be made, or has ended.

use std::io;

use thiserror::Error;

#[derive(Debug, Error)]
pub enum ConnectionError {
    #[error(transparent)]
    Socket(#[from] io::Error),
    #[error("TLS: {0}")]
    Tls(String),
    #[error("the broker does not answer")]
    NoAnswer,
    #[error("the broker does not speak MQTT 5")]
    VersionRefused,
    /// With the name of its reason.
    #[error("the broker refuses the connection: {0}")]
    Refused(String),
    #[error("the broker does not retain messages, which the gateway needs; allow that")]
    NoRetain,
    #[error("the broker takes only QoS 0, and records need QoS 1; allow that")]
    NoQos1,
    /// In the library's words.
    #[error("{0}")]
    Broken(String),
    #[error("the broker has stopped acknowledging")]
    NotAcknowledging,
    #[error("disconnected")]
    Disconnected,
}

impl ConnectionError {
    pub fn broken(cause: impl ToString) -> Self {
        Self::Broken(cause.to_string())
    }
}
