//! The messages under `<prefix>/<gateway>/`.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Serialize;
use serde_json::json;

use super::client::Message;
use super::{MqttSettings, home_assistant};
use crate::live::{Fleet, LiveMeter, MeterInfo, Snapshot, Status};
use crate::model::{Identity, MeterName, Point, Reading};
use crate::store::Item;

fn json_bytes(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1024);
    // Writing plain data to memory cannot fail.
    let _ = serde_json::to_writer(&mut bytes, value);
    bytes
}

/// The payload of `state`. A meter that is offline and was never read has no values to list.
pub fn state(info: &MeterInfo, snapshot: &Snapshot, settings: &MqttSettings) -> Vec<u8> {
    match &snapshot.reading {
        Some(reading) => json_bytes(&reading.json(&info.name, info.driver, settings.units)),
        None => json_bytes(&json!({
            "meter": info.name, "driver": info.driver, "model": null, "serial": null, "time": null, "meter_time": null,
            "clock_offset": null, "values": {}, "quality": {}, "units": settings.units, "alarms": [], "faults": [], "vendor": {},
        })),
    }
}

/// What the broker has been told of a meter on this connection.
#[derive(Default)]
struct Told {
    status: Status,
    described: Option<(Arc<LiveMeter>, Option<Arc<Identity>>)>,
    /// A bit for each slot.
    points: u64,
}

pub struct Topics<'a> {
    settings: &'a MqttSettings,
    root: String,
    told: HashMap<MeterName, Told>,
}

impl<'a> Topics<'a> {
    pub fn new(settings: &'a MqttSettings) -> Self {
        Self {
            settings,
            root: settings.root(),
            told: HashMap::new(),
        }
    }

    pub fn status_topic(&self) -> String {
        self.settings
            .shard
            .map_or(format!("{}/status", self.root), |shard| {
                format!("{}/status/{shard}", self.root)
            })
    }

    pub fn status(&self, status: Status) -> Message {
        Message::retained(self.status_topic(), status.name())
    }

    pub fn stored(&self, item: Item) -> Message {
        let root = &self.root;
        match item {
            Item::Record(record) => Message::reliable(
                format!("{root}/{}/archive/{}", record.meter, record.archive),
                json_bytes(&record.json(self.settings.units)),
            ),
            Item::Event(event) => {
                Message::reliable(format!("{root}/{}/event", event.meter), json_bytes(&event))
            }
            Item::Reading { meter, json } => {
                Message::retained(format!("{root}/{meter}/state"), json)
            }
        }
    }

    /// Makes the next news of each meter say everything again.
    pub fn forget_what_was_told(&mut self) {
        self.told
            .values_mut()
            .for_each(|told| (told.status, told.described) = (Status::Unread, None));
    }

    /// What a meter's snapshot has to say. Values go before `online`, and `offline` before the nulls.
    pub fn news(
        &mut self,
        meter: &Arc<LiveMeter>,
        snapshot: &Snapshot,
        with_state: bool,
    ) -> Vec<Message> {
        let (settings, info) = (self.settings, &meter.info);
        let status_topic = settings.home_assistant.then(|| self.status_topic());
        let told = match self.told.get_mut(&info.name) {
            Some(told) => told,
            None => self.told.entry(info.name.clone()).or_default(),
        };
        if snapshot.status == Status::Unread {
            return Vec::new();
        }
        let topic = |leaf: &str| [&self.root, &*info.name, leaf].join("/");
        let reading = snapshot.reading.as_deref();
        let points = reading
            .iter()
            .flat_map(|reading| reading.measurements.values.points())
            .fold(0, |bits, point| bits | 1 << point.slot());
        let identity = reading.map(|reading| &reading.identity);
        let mut messages = Vec::new();
        let is_described = told
            .described
            .as_ref()
            .is_some_and(|(known, then)| Arc::ptr_eq(known, meter) && then.as_ref() == identity);
        if !is_described || points != told.points {
            told.described = Some((meter.clone(), identity.cloned()));
            messages.push(Message::retained(
                topic("info"),
                description(info, reading, settings),
            ));
            messages.extend(status_topic.zip(reading).map(|(status, reading)| {
                home_assistant::discovery(settings, info, reading, &status)
            }));
        }
        let changed = std::mem::replace(&mut told.status, snapshot.status) != snapshot.status;
        let availability = |status| {
            (changed && snapshot.status == status)
                .then(|| Message::retained(topic("availability"), Status::name(status)))
        };
        messages.extend(availability(Status::Offline));
        if with_state {
            messages.push(
                Message::retained(topic("state"), state(info, snapshot, settings))
                    .with_qos(settings.qos),
            );
        }
        for point in Point::all().filter(|_| settings.point_topics) {
            let payload = match reading {
                Some(reading) if points >> point.slot() & 1 == 1 => {
                    let value = reading.measurements.values.good(point).map(|value| {
                        reading
                            .measurements
                            .units
                            .convert(value, point.quantity(), settings.units)
                    });
                    value.map_or("null".into(), |value| value.to_string())
                }
                Some(_) if told.points >> point.slot() & 1 == 1 => "null".into(),
                Some(_) => continue,
                // An earlier run may have left a number here. An empty payload takes it away.
                None => String::new(),
            };
            messages.push(
                Message::retained(topic(&format!("point/{}", point.name())), payload)
                    .with_qos(settings.qos),
            );
        }
        told.points = points;
        messages.extend(availability(Status::Online));
        messages
    }

    /// The meters that were told of and have left the fleet. One that another shard has taken over is that shard's.
    pub fn departed(&mut self, fleet: &Fleet) -> Vec<MeterName> {
        let gone = self.told.extract_if(|name, _| fleet.named(name).is_none());
        gone.map(|(name, _)| name)
            .filter(|name| !fleet.elsewhere.contains(name))
            .collect()
    }

    /// Takes away all that is retained of a meter.
    pub fn erase(&self, name: &str) -> Vec<Message> {
        let points = Point::all()
            .filter(|_| self.settings.point_topics)
            .map(|point| format!("point/{}", point.name()));
        let leaves = ["availability", "info", "state"]
            .map(String::from)
            .into_iter()
            .chain(points);
        let discovery = self
            .settings
            .home_assistant
            .then(|| home_assistant::topic(self.settings, name));
        leaves
            .map(|leaf| format!("{}/{name}/{leaf}", self.root))
            .chain(discovery)
            .map(|topic| Message::retained(topic, ""))
            .collect()
    }
}

fn description(info: &MeterInfo, reading: Option<&Reading>, settings: &MqttSettings) -> Vec<u8> {
    let points = reading
        .iter()
        .flat_map(|reading| reading.measurements.values.points());
    let points = points.map(|point| {
        (
            point.name().into(),
            json!({"unit": settings.units.name_of(point.quantity()), "kind": point.kind()}),
        )
    });
    let identity = reading.map(|reading| &reading.identity);
    json_bytes(&json!({
        "meter": info.name,
        "driver": info.driver,
        "model": identity.map(|identity| &identity.model),
        "serial": identity.map(|identity| &identity.serial),
        "firmware": identity.and_then(|identity| identity.firmware.as_ref()),
        "labels": info.labels,
        "shard": settings.shard.unwrap_or(0),
        "link": info.link,
        "unit_id": info.unit_id,
        "points": points.collect::<serde_json::Map<_, _>>(),
    }))
}
