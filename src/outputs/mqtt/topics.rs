//! The topics under `<prefix>/<gateway>/`.

use super::message::Message;
use super::payloads::json_bytes;
use super::settings::MqttSettings;
use crate::live::Status;
use crate::model::{Point, Units};
use crate::store::Item;

pub struct Topics {
    root: String,
    status: String,
}

impl Topics {
    pub fn new(settings: &MqttSettings) -> Self {
        let root = settings.root();
        let status = match settings.shard {
            Some(shard) => format!("{root}/status/{shard}"),
            None => format!("{root}/status"),
        };
        Self { root, status }
    }

    /// Of the gateway, or of this shard of it.
    pub fn status(&self) -> &str {
        &self.status
    }

    pub fn availability(&self, meter: &str) -> String {
        self.of_meter(meter, "availability")
    }

    /// The meter whose availability this topic holds.
    pub fn meter_of_availability<'a>(&self, topic: &'a str) -> Option<&'a str> {
        let below_root = topic.strip_prefix(&self.root)?.strip_prefix('/')?;
        below_root.strip_suffix("/availability")
    }

    pub fn info(&self, meter: &str) -> String {
        self.of_meter(meter, "info")
    }

    pub fn state(&self, meter: &str) -> String {
        self.of_meter(meter, "state")
    }

    pub fn verdicts(&self, meter: &str) -> String {
        self.of_meter(meter, "verdicts")
    }

    pub fn point(&self, meter: &str, point: Point) -> String {
        [&self.root, meter, "point", point.name()].join("/")
    }

    pub fn status_message(&self, status: Status) -> Message {
        Message::retained(self.status.clone(), status.name())
    }

    pub fn stored_message(&self, item: Item, units: Units) -> Message {
        match item {
            Item::Record(record) => {
                let topic = format!("{}/{}/archive/{}", self.root, record.meter, record.archive);
                Message::new(topic, json_bytes(&record.json(units)))
            }
            Item::Event(event) => {
                let topic = self.of_meter(&event.meter, "event");
                Message::new(topic, json_bytes(&event))
            }
            Item::Reading { meter, json } => Message::retained(self.state(&meter), json),
        }
    }

    fn of_meter(&self, meter: &str, leaf: &str) -> String {
        [&self.root, meter, leaf].join("/")
    }
}
