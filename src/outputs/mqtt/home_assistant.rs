//! Device discovery for Home Assistant.

use std::collections::HashSet;

use serde_json::{Map, Value, json};

use super::MqttSettings;
use super::client::Message;
use crate::live::{Fleet, MeterInfo};
use crate::model::number::tidy;
use crate::model::{Alarm, Kind, Point, Quantity, Reading};

pub const STATUS: &str = "homeassistant/status";
const DEVICES: &str = "homeassistant/device/";
/// The retained configurations show which meters left while the gateway was stopped.
pub const SUBSCRIPTIONS: [&str; 2] = [STATUS, "homeassistant/device/+/config"];

/// An ASCII id that no other name shares, and that has no underscore.
fn slug(name: &str) -> String {
    name.bytes()
        .map(|byte| {
            if byte.is_ascii_alphanumeric() {
                char::from(byte).to_string()
            } else {
                format!("-{byte:02x}")
            }
        })
        .collect()
}

fn id_prefix(settings: &MqttSettings) -> String {
    format!("heatgate_{}_", slug(&settings.gateway))
}

pub fn topic(settings: &MqttSettings, meter: &str) -> String {
    format!("{DEVICES}{}{}/config", id_prefix(settings), slug(meter))
}

pub fn is_ours(settings: &MqttSettings, topic: &str) -> bool {
    topic
        .strip_prefix(DEVICES)
        .is_some_and(|rest| rest.starts_with(&id_prefix(settings)))
}

/// Of every configured meter, whichever shard serves it.
pub fn topics_of(settings: &MqttSettings, fleet: &Fleet) -> HashSet<String> {
    fleet
        .meters
        .iter()
        .map(|meter| &meter.info.name)
        .chain(&fleet.elsewhere)
        .map(|name| topic(settings, name))
        .collect()
}

/// A unit that Home Assistant accepts for the class, and its size in base units. It knows no Gcal/h, MPa or t,
/// and its calorie is not the meters'.
fn presentation(quantity: Quantity) -> (Option<&'static str>, &'static str, f64) {
    use Quantity::*;
    match quantity {
        Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy => (Some("energy"), "GJ", 1e9),
        Power | TotalPower => (Some("power"), "kW", 1e3),
        Volume | ReverseVolume => (Some("water"), "m³", 1.0),
        Mass => (Some("weight"), "kg", 1e3),
        RunTime | StopTime | OffTime => (Some("duration"), "h", 3600.0),
        Temperature => (Some("temperature"), "°C", 1.0),
        // As a temperature, it would be shifted by 32 degrees for users of Fahrenheit.
        TemperatureDifference => (None, "K", 1.0),
        Pressure => (Some("pressure"), "bar", 1e5),
        VolumeFlow => (Some("volume_flow_rate"), "m³/h", 1.0 / 3600.0),
        MassFlow => (None, "kg/h", 1e3 / 3600.0),
    }
}

fn title(name: &str) -> String {
    let words = name.replace('_', " ");
    let mut letters = words.chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect()
}

fn number_template(group: &str, name: &str, factor: f64) -> String {
    format!(
        "{{% set v = value_json['{group}'].get('{name}') %}}{{{{ (v * {factor}) | round(6) if v is not none else none }}}}"
    )
}

fn sensor(settings: &MqttSettings, point: Point) -> Value {
    let (class, unit, size) = presentation(point.quantity());
    let mut sensor = json!({
        "platform": "sensor",
        "unit_of_measurement": unit,
        "state_class": if point.kind() == Kind::Counter { "total" } else { "measurement" },
        "value_template": number_template("values", point.name(), tidy(settings.units.base_factor(point.quantity()) / size)),
    });
    class
        .into_iter()
        .for_each(|class| sensor["device_class"] = class.into());
    sensor
}

pub fn discovery(
    settings: &MqttSettings,
    info: &MeterInfo,
    reading: &Reading,
    status_topic: &str,
) -> Message {
    let (id, identity) = (
        format!("{}{}", id_prefix(settings), slug(&info.name)),
        &reading.identity,
    );
    let points = reading
        .measurements
        .values
        .points()
        .map(|point| (point.name().to_owned(), sensor(settings, point)));
    let vendor = info.served_vendor_values.iter().map(|name| {
        (format!("vendor_{name}"), json!({"platform": "sensor", "state_class": "measurement", "value_template": number_template("vendor", name, 1.0)}))
    });
    let alarms = Alarm::ALL.iter().map(|alarm| {
        let template = format!("{{{{ 'ON' if '{alarm}' in value_json['alarms'] else 'OFF' }}}}");
        (format!("alarm_{alarm}"), json!({"platform": "binary_sensor", "device_class": "problem", "entity_category": "diagnostic", "value_template": template}))
    });
    let components = points
        .chain(vendor)
        .chain(alarms)
        .map(|(key, mut component)| {
            component["name"] = title(
                key.strip_prefix("alarm_")
                    .or(key.strip_prefix("vendor_"))
                    .unwrap_or(&key),
            )
            .into();
            // A new meter starts new statistics, instead of showing its low totals as a huge fall.
            component["unique_id"] = format!("{id}_{}_{key}", slug(&identity.serial)).into();
            (key, component)
        });
    let root = format!("{}/{}", settings.root(), info.name);
    let mut device = json!({"identifiers": [id], "name": info.name, "model": identity.model, "serial_number": identity.serial});
    identity
        .firmware
        .iter()
        .for_each(|firmware| device["sw_version"] = firmware.as_str().into());
    let config = json!({
        "device": device,
        "origin": {"name": "heatgate", "sw_version": env!("CARGO_PKG_VERSION")},
        "state_topic": format!("{root}/state"),
        "availability": [{"topic": status_topic}, {"topic": format!("{root}/availability")}],
        "availability_mode": "all",
        "components": components.collect::<Map<_, _>>(),
    });
    Message::retained(topic(settings, &info.name), config.to_string())
}
