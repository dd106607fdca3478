//! A message for the broker, in no version of the protocol.

use bytes::Bytes;

/// MQTT's QoS 0 and 1.
#[derive(Clone, Copy, PartialEq)]
pub enum Qos {
    AtMostOnce,
    AtLeastOnce,
}

impl Qos {
    pub fn of_level(level: u8) -> Self {
        match level {
            0 => Self::AtMostOnce,
            _ => Self::AtLeastOnce,
        }
    }
}

#[derive(Clone)]
pub struct Message {
    pub topic: String,
    pub payload: Bytes,
    pub qos: Qos,
    pub retain: bool,
}

impl Message {
    pub fn new(topic: String, payload: impl Into<Vec<u8>>) -> Self {
        Self {
            topic,
            payload: Bytes::from(payload.into()),
            qos: Qos::AtLeastOnce,
            retain: false,
        }
    }

    pub fn retained(topic: String, payload: impl Into<Vec<u8>>) -> Self {
        Self {
            retain: true,
            ..Self::new(topic, payload)
        }
    }

    /// An empty payload takes away what the broker retains.
    pub fn erasing(topic: String) -> Self {
        Self::retained(topic, Vec::new())
    }

    pub fn with_qos(self, qos: Qos) -> Self {
        Self { qos, ..self }
    }
}
