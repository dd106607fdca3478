//! Device discovery for Home Assistant.

use std::collections::HashSet;

use serde_json::{Map, Value, json};

use super::client::Received;
use super::message::Message;
use super::settings::MqttSettings;
use super::topics::Topics;
use crate::live::{Fleet, Lineage, MeterInfo};
use crate::model::number::tidy;
use crate::model::{Alarm, Identity, Kind, Point, Quantity, Reading};

const STATUS: &str = "homeassistant/status";
const DEVICES: &str = "homeassistant/device/";
/// The retained configurations show which meters left while the gateway was stopped.
pub const SUBSCRIPTIONS: [&str; 2] = [STATUS, "homeassistant/device/+/config"];

const SECONDS_IN_AN_HOUR: f64 = 3600.0;

/// Home Assistant has started, and wants every device announced again.
pub fn has_started(message: &Received) -> bool {
    message.topic == STATUS && message.payload == "online"
}

pub fn device_topic(settings: &MqttSettings, meter: &str) -> String {
    format!("{DEVICES}{}/config", device_id(settings, meter))
}

/// Finds the devices that the broker retains for this gateway, and whose meters are gone.
pub struct StaleDevices<'a> {
    settings: &'a MqttSettings,
    /// The topic of every configured meter, whichever shard serves it.
    configured: HashSet<String>,
    stale: Vec<String>,
}

impl<'a> StaleDevices<'a> {
    pub fn new(settings: &'a MqttSettings, fleet: &Fleet) -> Self {
        let mut devices = Self {
            settings,
            configured: HashSet::new(),
            stale: Vec::new(),
        };
        devices.fleet_changed(fleet);
        devices
    }

    pub fn fleet_changed(&mut self, fleet: &Fleet) {
        if !self.settings.home_assistant {
            return;
        }
        let served_here = fleet.meters.iter().map(|meter| &meter.info.name);
        self.configured = served_here
            .chain(&fleet.elsewhere)
            .map(|name| device_topic(self.settings, name))
            .collect();
    }

    pub fn inspect(&mut self, message: Received) {
        let Some(device) = message.topic.strip_prefix(DEVICES) else {
            return;
        };
        let is_ours = device.starts_with(&id_prefix(self.settings));
        let is_erased = message.payload.is_empty();
        if is_ours && !is_erased && !self.configured.contains(&message.topic) {
            self.stale.push(message.topic);
        }
    }

    pub fn erase_next(&mut self) -> Option<Message> {
        self.stale.pop().map(Message::erasing)
    }
}

pub fn discovery(
    settings: &MqttSettings,
    topics: &Topics,
    info: &MeterInfo,
    reading: &Reading,
    lineage: &Lineage,
) -> Message {
    let id = device_id(settings, &info.name);
    let config = json!({
        "device": device(&id, info, &reading.identity),
        "origin": {"name": "heatgate", "sw_version": env!("CARGO_PKG_VERSION")},
        "state_topic": topics.state(&info.name),
        "availability": [{"topic": topics.status()}, {"topic": topics.availability(&info.name)}],
        "availability_mode": "all",
        "components": components(settings, &id, info, reading, lineage),
    });
    Message::retained(device_topic(settings, &info.name), config.to_string())
}

fn device(id: &str, info: &MeterInfo, identity: &Identity) -> Value {
    let mut device = json!({
        "identifiers": [id],
        "name": info.name,
        "model": identity.model,
        "serial_number": identity.serial,
    });
    if let Some(firmware) = &identity.firmware {
        device["sw_version"] = firmware.as_str().into();
    }
    device
}

/// The sensors of one meter, between two resets of its counters. Home Assistant books every step of
/// a total as consumption, so each generation has sensors of its own, which take no other's values.
#[derive(Clone, Copy, PartialEq)]
struct Generation<'a> {
    serial: &'a str,
    /// `None` for sensors that outlast a reset.
    counter_resets: Option<u32>,
}

impl Generation<'_> {
    /// In a template, whether the state is of this generation.
    fn condition(self) -> String {
        let is_of_meter = format!("value_json['serial'] == {}", json!(self.serial));
        match self.counter_resets {
            Some(count) => {
                format!("{is_of_meter} and value_json.get('counter_resets', 0) == {count}")
            }
            None => is_of_meter,
        }
    }
}

struct Components<'a> {
    device_id: &'a str,
    first_serial: &'a str,
    by_key: Map<String, Value>,
}

impl Components<'_> {
    /// A running Home Assistant reads `unique_id` only under a key that is new to it. The first
    /// generation has the plain keys, by which existing installations know it.
    fn add(&mut self, generation: Generation, key_prefix: &str, name: &str, mut component: Value) {
        let mut key = format!("{key_prefix}{name}");
        if let Some(count @ 1..) = generation.counter_resets {
            key = format!("{key}_reset{count}");
        }
        let serial = slug(generation.serial);
        component["name"] = title(name).into();
        component["unique_id"] = format!("{}_{serial}_{key}", self.device_id).into();
        if generation.serial != self.first_serial {
            key = format!("{key}_of_{serial}");
        }
        self.by_key.insert(key, component);
    }
}

fn components(
    settings: &MqttSettings,
    device_id: &str,
    info: &MeterInfo,
    reading: &Reading,
    lineage: &Lineage,
) -> Map<String, Value> {
    let of_meter = Generation {
        serial: &reading.identity.serial,
        counter_resets: None,
    };
    let of_counters = Generation {
        counter_resets: Some(lineage.counter_resets),
        ..of_meter
    };
    // Home Assistant may still have these with templates that take any state.
    let of_first_counters = Generation {
        serial: &lineage.first_serial,
        counter_resets: Some(0),
    };
    let mut components = Components {
        device_id,
        first_serial: &lineage.first_serial,
        by_key: Map::new(),
    };
    for point in reading.measurements.values.points() {
        let generations = match point.kind() {
            Kind::Counter => &[of_counters, of_first_counters][..],
            Kind::Level | Kind::Rate => &[of_meter],
        };
        for &generation in generations {
            let sensor = point_sensor(settings, point, &generation.condition());
            components.add(generation, "", point.name(), sensor);
        }
    }
    let condition = of_meter.condition();
    for name in &info.served_vendor_values {
        components.add(of_meter, "vendor_", name, vendor_sensor(name, &condition));
    }
    for &alarm in Alarm::ALL {
        components.add(
            of_meter,
            "alarm_",
            alarm.name(),
            alarm_sensor(alarm, &condition),
        );
    }
    components.by_key
}

fn point_sensor(settings: &MqttSettings, point: Point, condition: &str) -> Value {
    let shown = Presentation::of(point.quantity());
    let factor = tidy(settings.units.base_factor(point.quantity()) / shown.unit_size);
    let state_class = match point.kind() {
        Kind::Counter => "total",
        Kind::Level | Kind::Rate => "measurement",
    };
    let mut sensor = json!({
        "platform": "sensor",
        "unit_of_measurement": shown.unit,
        "state_class": state_class,
        "value_template": number_template("values", point.name(), factor, condition),
    });
    if let Some(class) = shown.device_class {
        sensor["device_class"] = class.into();
    }
    sensor
}

fn vendor_sensor(name: &str, condition: &str) -> Value {
    json!({
        "platform": "sensor",
        "state_class": "measurement",
        "value_template": number_template("vendor", name, 1.0, condition),
    })
}

fn alarm_sensor(alarm: Alarm, condition: &str) -> Value {
    let template = format!(
        "{{{{ ('ON' if '{alarm}' in value_json['alarms'] else 'OFF') if {condition} else none }}}}"
    );
    json!({
        "platform": "binary_sensor",
        "device_class": "problem",
        "entity_category": "diagnostic",
        "value_template": template,
    })
}

fn number_template(group: &str, name: &str, factor: f64, condition: &str) -> String {
    format!(
        "{{% set v = value_json['{group}'].get('{name}') %}}\
         {{{{ (v * {factor}) | round(6) if v is not none and {condition} else none }}}}"
    )
}

/// A unit that Home Assistant accepts for the class. It knows no Gcal/h, MPa or t, and its calorie
/// is not the meters'.
struct Presentation {
    device_class: Option<&'static str>,
    unit: &'static str,
    /// In base units.
    unit_size: f64,
}

impl Presentation {
    fn of(quantity: Quantity) -> Self {
        use Quantity::*;
        let row = |device_class, unit, unit_size| Self {
            device_class,
            unit,
            unit_size,
        };
        match quantity {
            Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy | CoolingEnergy => {
                row(Some("energy"), "GJ", 1e9)
            }
            Power | TotalPower => row(Some("power"), "kW", 1e3),
            Volume | ReverseVolume => row(Some("water"), "m³", 1.0),
            Mass => row(Some("weight"), "kg", 1e3),
            RunTime | StopTime | OffTime => row(Some("duration"), "h", SECONDS_IN_AN_HOUR),
            LowFlowTime | HighFlowTime | LowDifferenceTime | PowerOffTime | FaultTime => {
                row(Some("duration"), "h", SECONDS_IN_AN_HOUR)
            }
            Temperature => row(Some("temperature"), "°C", 1.0),
            // As a temperature, it would be shifted by 32 degrees for users of Fahrenheit.
            TemperatureDifference => row(None, "K", 1.0),
            Pressure => row(Some("pressure"), "bar", 1e5),
            VolumeFlow => row(Some("volume_flow_rate"), "m³/h", 1.0 / SECONDS_IN_AN_HOUR),
            MassFlow => row(None, "kg/h", 1e3 / SECONDS_IN_AN_HOUR),
        }
    }
}

fn device_id(settings: &MqttSettings, meter: &str) -> String {
    format!("{}{}", id_prefix(settings), slug(meter))
}

fn id_prefix(settings: &MqttSettings) -> String {
    format!("heatgate_{}_", slug(&settings.gateway))
}

/// An ASCII id that no other name shares, and that has no underscore.
fn slug(name: &str) -> String {
    let mut slug = String::new();
    for byte in name.bytes() {
        if byte.is_ascii_alphanumeric() {
            slug.push(char::from(byte));
        } else {
            slug.push_str(&format!("-{byte:02x}"));
        }
    }
    slug
}

/// `pipe1_volume` becomes `Pipe1 volume`.
fn title(name: &str) -> String {
    let words = name.replace('_', " ");
    let mut letters = words.chars();
    match letters.next() {
        Some(first) => format!("{}{}", first.to_uppercase(), letters.as_str()),
        None => String::new(),
    }
}
