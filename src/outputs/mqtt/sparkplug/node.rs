//! The messages of the edge node and its devices, from one birth of the node to the next.

use std::collections::HashMap;

use jiff::Timestamp;
use prost::Message as _;

use super::metrics::{self, Declared, OnlineMeter};
use super::payload::{Metric, NAMESPACE, Payload, REBIRTH};
use crate::live::{Fleet, MeterInfo, Snapshot};
use crate::model::Units;
use crate::outputs::mqtt::message::{Message, Qos};
use crate::outputs::mqtt::settings::SparkplugSettings;
use crate::store::Item;

pub fn topic(settings: &SparkplugSettings, kind: &str) -> String {
    format!("{NAMESPACE}/{}/{kind}/{}", settings.group, settings.node)
}

pub fn device_topic(settings: &SparkplugSettings, kind: &str, device: &str) -> String {
    format!("{}/{device}", topic(settings, kind))
}

/// It has no `seq`.
pub fn death(settings: &SparkplugSettings, bd_seq: u8) -> Message {
    let payload = Payload::new(vec![bd_seq_metric(bd_seq)], None);
    Message::new(topic(settings, "NDEATH"), payload.encode_to_vec())
}

fn bd_seq_metric(bd_seq: u8) -> Metric {
    Metric::integer("bdSeq", bd_seq.into(), Timestamp::now())
}

pub struct Node<'a> {
    settings: &'a SparkplugSettings,
    units: Units,
    /// One sequence covers the node and its devices.
    seq: u8,
    /// Those that are born.
    devices: HashMap<String, Declared>,
    /// Devices that were born only to deliver history while their meters are not online, and those
    /// whose meters have left the fleet.
    deaths_due: Vec<String>,
}

impl<'a> Node<'a> {
    /// Its first message must be [`Self::birth`].
    pub fn new(settings: &'a SparkplugSettings, units: Units) -> Self {
        Self {
            settings,
            units,
            seq: 0,
            devices: HashMap::new(),
            deaths_due: Vec::new(),
        }
    }

    pub fn birth(&mut self, bd_seq: u8) -> Message {
        let now = Timestamp::now();
        let version = env!("CARGO_PKG_VERSION");
        let metrics = vec![
            bd_seq_metric(bd_seq),
            Metric::boolean(REBIRTH, Some(false), now),
            Metric::text("Properties/Software Version", Some(version), now),
        ];
        self.message(topic(self.settings, "NBIRTH"), metrics)
    }

    /// A device's data, its birth if the reading brings something undeclared, or its death.
    pub fn news(&mut self, info: &MeterInfo, snapshot: &Snapshot) -> Option<Message> {
        let name: &str = &info.name;
        let Some(meter) = OnlineMeter::of(info, snapshot) else {
            return self.device_death(name);
        };
        self.deaths_due.retain(|due| due != name);
        let declared = self.declared_with(name, Some(meter));
        if !self.is_born_with(name, &declared) {
            return Some(self.device_birth(name, declared, Some(meter)));
        }
        let metrics = metrics::of_reading(&declared, Some(meter), self.units);
        Some(self.device_message("DDATA", name, metrics))
    }

    /// A record or an event as historical metrics, after a birth if they were not declared.
    pub fn history(&mut self, item: &Item, fleet: &Fleet) -> Vec<Message> {
        let (name, metrics) = match item {
            Item::Record(record) => (&record.meter, metrics::of_record(record, self.units)),
            Item::Event(event) => (&event.meter, metrics::of_event(event)),
            Item::Reading { .. } => return Vec::new(),
        };
        let snapshot;
        let mut meter = None;
        if let Some(configured) = fleet.named(name) {
            snapshot = configured.snapshot();
            meter = OnlineMeter::of(&configured.info, &snapshot);
        }
        if meter.is_none() && !self.deaths_due.contains(name) {
            self.deaths_due.push(name.clone());
        }

        let mut declared = self.declared_with(name, meter);
        if let Item::Record(record) = item {
            declared.add_record(record);
        }
        let mut messages = Vec::new();
        if !self.is_born_with(name, &declared) {
            messages.push(self.device_birth(name, declared, meter));
        }
        messages.push(self.device_message("DDATA", name, metrics));
        messages
    }

    pub fn next_death(&mut self) -> Option<Message> {
        while let Some(name) = self.deaths_due.pop() {
            let death = self.device_death(&name);
            if death.is_some() {
                return death;
            }
        }
        None
    }

    /// Its birth has not reached the broker.
    pub fn forget(&mut self, name: &str) {
        self.devices.remove(name);
    }

    pub fn fleet_changed(&mut self, fleet: &Fleet) {
        for name in self.devices.keys() {
            if fleet.named(name).is_none() {
                self.deaths_due.push(name.clone());
            }
        }
    }

    /// What was declared before, with what the meter's reading brings.
    fn declared_with(&self, name: &str, meter: Option<OnlineMeter>) -> Declared {
        let mut declared = self.devices.get(name).cloned().unwrap_or_default();
        if let Some(meter) = meter {
            declared.add_meter(meter);
        }
        declared
    }

    fn is_born_with(&self, name: &str, declared: &Declared) -> bool {
        self.devices.get(name) == Some(declared)
    }

    fn device_birth(
        &mut self,
        name: &str,
        declared: Declared,
        meter: Option<OnlineMeter>,
    ) -> Message {
        let metrics = metrics::of_birth(&declared, meter, self.units);
        self.devices.insert(name.to_owned(), declared);
        self.device_message("DBIRTH", name, metrics)
    }

    /// Only a device that is born can die.
    fn device_death(&mut self, name: &str) -> Option<Message> {
        self.devices.remove(name)?;
        Some(self.device_message("DDEATH", name, Vec::new()))
    }

    fn device_message(&mut self, kind: &str, name: &str, metrics: Vec<Metric>) -> Message {
        self.message(device_topic(self.settings, kind, name), metrics)
    }

    fn message(&mut self, topic: String, metrics: Vec<Metric>) -> Message {
        let payload = Payload::new(metrics, Some(self.seq));
        self.seq = self.seq.wrapping_add(1);
        Message::new(topic, payload.encode_to_vec()).with_qos(Qos::AtMostOnce)
    }
}
