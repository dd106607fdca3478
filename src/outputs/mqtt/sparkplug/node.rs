//! The messages of the edge node and its devices, from one birth of the node to the next.

use std::collections::{BTreeSet, HashMap};

use jiff::Timestamp;
use prost::Message as _;

use super::payload::{BOOLEAN, INT64, Metric, Payload, Value, milliseconds};
use crate::live::{Fleet, MeterInfo, Snapshot, Status};
use crate::model::{Alarm, Archive, Kind, Point, Reading, Record, Units};
use crate::outputs::mqtt::SparkplugSettings;
use crate::outputs::mqtt::client::Message;
use crate::store::Item;

pub const NAMESPACE: &str = "spBv1.0";
pub const REBIRTH: &str = "Node Control/Rebirth";
const EVENT: &str = "event";

pub fn topic(settings: &SparkplugSettings, kind: &str) -> String {
    format!("{NAMESPACE}/{}/{kind}/{}", settings.group, settings.node)
}

fn birth_number(number: u8) -> Metric {
    Metric::new(
        "bdSeq",
        INT64,
        Some(Value::Long(number.into())),
        Timestamp::now(),
    )
}

/// It has no `seq`.
pub fn death(settings: &SparkplugSettings, number: u8) -> Message {
    let payload = Payload {
        timestamp: milliseconds(Timestamp::now()),
        metrics: vec![birth_number(number)],
        seq: None,
    };
    Message::reliable(topic(settings, "NDEATH"), payload.encode_to_vec())
}

/// What a device's birth has declared.
#[derive(Clone, Default, PartialEq)]
struct Declared {
    points: BTreeSet<Point>,
    archives: BTreeSet<Archive>,
    serial: Option<String>,
}

pub struct Node<'a> {
    settings: &'a SparkplugSettings,
    units: Units,
    /// One sequence covers the node and its devices.
    seq: u8,
    devices: HashMap<String, Declared>,
    /// Born only to deliver history, while their meters are not online.
    guests: Vec<String>,
}

impl<'a> Node<'a> {
    pub fn born(settings: &'a SparkplugSettings, units: Units, number: u8) -> (Self, Message) {
        let mut node = Self {
            settings,
            units,
            seq: 0,
            devices: HashMap::new(),
            guests: Vec::new(),
        };
        let now = Timestamp::now();
        let version = Metric::text(
            "Properties/Software Version",
            Some(env!("CARGO_PKG_VERSION")),
            now,
        );
        let birth = node.message(
            "NBIRTH",
            None,
            vec![
                birth_number(number),
                Metric::new(REBIRTH, BOOLEAN, Some(Value::Boolean(false)), now),
                version,
            ],
        );
        (node, birth)
    }

    fn message(&mut self, kind: &str, device: Option<&str>, metrics: Vec<Metric>) -> Message {
        let payload = Payload {
            timestamp: milliseconds(Timestamp::now()),
            metrics,
            seq: Some(self.seq.into()),
        };
        self.seq = self.seq.wrapping_add(1);
        let topic = device.map_or(topic(self.settings, kind), |device| {
            format!("{}/{device}", topic(self.settings, kind))
        });
        Message::reliable(topic, payload.encode_to_vec()).with_qos(0)
    }

    fn live_metrics(
        &self,
        points: &BTreeSet<Point>,
        source: Option<(&MeterInfo, &Reading)>,
    ) -> Vec<Metric> {
        let time = source.map_or_else(Timestamp::now, |(_, reading)| reading.time);
        let measurements = source.map(|(_, reading)| &reading.measurements);
        let value = |point: Point| {
            measurements.and_then(|measurements| {
                Some(measurements.units.convert(
                    measurements.values.good(point)?,
                    point.quantity(),
                    self.units,
                ))
            })
        };
        let raised =
            |alarm| measurements.map(|measurements| Value::Boolean(measurements.alarms.has(alarm)));
        let vendor = source.iter().flat_map(|(info, reading)| {
            info.served_vendor_values.iter().map(|name| {
                Metric::double(
                    format!("vendor/{name}"),
                    reading
                        .measurements
                        .vendor
                        .get(name)
                        .and_then(|value| value.number()),
                    time,
                )
            })
        });
        let alarms = Alarm::ALL
            .iter()
            .map(|alarm| Metric::new(format!("alarms/{alarm}"), BOOLEAN, raised(*alarm), time));
        points
            .iter()
            .map(|point| Metric::double(point.name(), value(*point), time))
            .chain(alarms)
            .chain(vendor)
            .collect()
    }

    /// A birth lists every metric that the device will ever send.
    fn birth(
        &mut self,
        name: &str,
        declared: Declared,
        source: Option<(&MeterInfo, &Reading)>,
    ) -> Message {
        let now = Timestamp::now();
        let unit = |point: &Point| self.units.name_of(point.quantity());
        let mut units = declared.points.iter().map(unit);
        let live = self.live_metrics(&declared.points, source).into_iter();
        let mut metrics: Vec<_> = live
            .map(|metric| units.next().into_iter().fold(metric, Metric::with_unit))
            .collect();
        for archive in declared
            .archives
            .iter()
            .filter(|archive| **archive != Archive::Events)
        {
            let stored = declared
                .points
                .iter()
                .filter(|point| point.kind() != Kind::Rate);
            metrics.extend(stored.map(|point| {
                Metric::double(format!("{archive}/{}", point.name()), None, now)
                    .with_unit(unit(point))
            }));
        }
        let model = source.map(|(_, reading)| reading.identity.model.as_str());
        metrics.extend([
            Metric::text(EVENT, None, now),
            Metric::text("Properties/Serial", declared.serial.as_deref(), now),
            Metric::text("Properties/Model", model, now),
        ]);
        self.devices.insert(name.into(), declared);
        self.message("DBIRTH", Some(name), metrics)
    }

    fn death_of(&mut self, name: &str) -> Option<Message> {
        self.devices
            .remove(name)
            .map(|_| self.message("DDEATH", Some(name), Vec::new()))
    }

    /// What was declared before, with what this reading brings.
    fn declared(&self, name: &str, source: Option<(&MeterInfo, &Reading)>) -> Declared {
        let mut declared = self.devices.get(name).cloned().unwrap_or_default();
        if let Some((info, reading)) = source {
            declared.points.extend(reading.measurements.values.points());
            declared.archives.extend(&info.archives);
            declared.serial = Some(reading.identity.serial.clone());
        }
        declared
    }

    pub fn news(&mut self, info: &MeterInfo, snapshot: &Snapshot) -> Option<Message> {
        let Some(source) = online(info, snapshot) else {
            return self.death_of(&info.name);
        };
        let declared = self.declared(&info.name, Some(source));
        self.guests.retain(|guest| **guest != *info.name);
        Some(match self.devices.get(&*info.name) == Some(&declared) {
            true => self.message(
                "DDATA",
                Some(&info.name),
                self.live_metrics(&declared.points, Some(source)),
            ),
            false => self.birth(&info.name, declared, Some(source)),
        })
    }

    /// A record or an event as historical metrics, after a birth if they were not declared.
    pub fn history(&mut self, item: &Item, fleet: &Fleet) -> Vec<Message> {
        let (name, metrics) = match item {
            Item::Record(record) => (&record.meter, self.record_metrics(record)),
            Item::Event(event) => (
                &event.meter,
                vec![Metric::text(
                    EVENT,
                    serde_json::to_string(event).ok().as_deref(),
                    event.time.unwrap_or_else(Timestamp::now),
                )],
            ),
            Item::Reading { .. } => return Vec::new(),
        };
        let meter = fleet
            .named(name)
            .map(|meter| (&meter.info, meter.snapshot()));
        let source = meter
            .as_ref()
            .and_then(|(info, snapshot)| online(info, snapshot));
        let mut declared = self.declared(name, source);
        if let Item::Record(record) = item {
            let contents = &record.contents;
            declared.points.extend(
                [&contents.consumption, &contents.totals, &contents.values]
                    .into_iter()
                    .flat_map(|values| values.points()),
            );
            declared.archives.insert(record.archive);
        }
        if source.is_none() && !self.guests.contains(name) {
            self.guests.push(name.clone());
        }
        let birth =
            (self.devices.get(name) != Some(&declared)).then(|| self.birth(name, declared, source));
        birth
            .into_iter()
            .chain([self.message(
                "DDATA",
                Some(name),
                metrics.into_iter().map(Metric::historical).collect(),
            )])
            .collect()
    }

    /// Totals are earlier values of the points themselves. Consumption and means go under the archive's name.
    fn record_metrics(&self, record: &Record) -> Vec<Metric> {
        let contents = &record.contents;
        let under_archive = format!("{}/", record.archive);
        let parts = [
            (&contents.totals, "", record.end),
            (&contents.consumption, &under_archive, record.start),
            (&contents.values, &under_archive, record.start),
        ];
        let mut metrics = Vec::new();
        for (values, prefix, time) in parts {
            let values = values.converted(contents.units, self.units);
            metrics.extend(values.iter().map(|sample| {
                Metric::double(
                    format!("{prefix}{}", sample.point.name()),
                    sample.good(),
                    time,
                )
            }));
        }
        metrics
    }

    /// The next death that is owed: of a guest, or of a meter that has left the fleet.
    pub fn next_death(&mut self) -> Option<Message> {
        let name = std::iter::from_fn(|| self.guests.pop())
            .find(|name| self.devices.contains_key(name))?;
        self.death_of(&name)
    }

    pub fn fleet_changed(&mut self, fleet: &Fleet) {
        self.guests.extend(
            self.devices
                .keys()
                .filter(|name| fleet.named(name).is_none())
                .cloned(),
        );
    }
}

fn online<'a>(info: &'a MeterInfo, snapshot: &'a Snapshot) -> Option<(&'a MeterInfo, &'a Reading)> {
    snapshot
        .reading
        .as_deref()
        .filter(|_| snapshot.status == Status::Online)
        .map(|reading| (info, reading))
}
