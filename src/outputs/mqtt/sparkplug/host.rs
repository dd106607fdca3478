//! What a host application says to the edge node.

use prost::Message as _;
use serde::Deserialize;

use super::payload::{NAMESPACE, Payload, REBIRTH, Value};
use crate::outputs::mqtt::client::Received;

#[derive(Deserialize)]
struct StatePayload {
    online: bool,
    timestamp: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum HostState {
    Online,
    Offline,
}

/// The node publishes only while this host is online.
pub struct PrimaryHost {
    state_topic: String,
    /// Of its last STATE, on any connection.
    last_timestamp: u64,
}

impl PrimaryHost {
    pub fn new(id: &str) -> Self {
        Self {
            state_topic: format!("{NAMESPACE}/STATE/{id}"),
            last_timestamp: 0,
        }
    }

    pub fn state_topic(&self) -> &str {
        &self.state_topic
    }

    /// What the message says of this host. A state older than the last one counts for nothing.
    pub fn take_state(&mut self, message: &Received) -> Option<HostState> {
        if message.topic != self.state_topic {
            return None;
        }
        // Neither does a payload that is no state.
        let state: StatePayload = serde_json::from_slice(&message.payload).ok()?;
        if state.timestamp < self.last_timestamp {
            return None;
        }
        self.last_timestamp = state.timestamp;
        if state.online {
            Some(HostState::Online)
        } else {
            Some(HostState::Offline)
        }
    }
}

pub fn asks_for_rebirth(message: &Received) -> bool {
    let Ok(command) = Payload::decode(&message.payload[..]) else {
        return false;
    };
    command.metrics.iter().any(|metric| {
        metric.name.as_deref() == Some(REBIRTH) && metric.value == Some(Value::Boolean(true))
    })
}
