//! What the configuration says of MQTT.

use std::time::Duration;

use crate::model::names::named;
use crate::model::{Secret, Units};
use crate::outputs::tls::ClientTls;
use crate::store::Consumer;

named! {
    #[derive(Default)]
    pub enum Protocol {
        // The schema publishes this text, as one line.
        #[doc = "Version 5, in which a broker says when it refuses a message; 3.1.1 if the broker \
                 has no other."]
        #[default]
        Auto = "auto",
        V5 = "5",
        V3 = "3.1.1",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct MqttSettings {
    pub host: String,
    pub port: u16,
    pub tls: Option<ClientTls>,
    pub username: Option<String>,
    pub password: Option<Secret>,
    pub protocol: Protocol,
    pub keep_alive: Duration,
    pub client_id: String,
    pub prefix: String,
    pub gateway: String,
    pub shard: Option<u32>,
    /// Of state and point topics.
    pub qos: u8,
    pub point_topics: bool,
    pub buffer_live: Option<Duration>,
    pub home_assistant: bool,
    pub sparkplug: Option<SparkplugSettings>,
    pub units: Units,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SparkplugSettings {
    pub group: String,
    pub node: String,
    pub primary_host: Option<String>,
    /// Stored records and events a second.
    pub history_rate: u32,
}

impl MqttSettings {
    pub fn root(&self) -> String {
        format!("{}/{}", self.prefix, self.gateway)
    }

    /// Those whose undelivered rows the store must keep.
    pub fn consumers(&self) -> Vec<Consumer> {
        let mut consumers = vec![Consumer::Mqtt];
        if self.sparkplug.is_some() {
            consumers.push(Consumer::Sparkplug);
        }
        consumers
    }
}
