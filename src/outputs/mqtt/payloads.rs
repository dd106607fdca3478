//! What the gateway's own topics carry.

use serde::Serialize;
use serde_json::{Map, json};

use super::settings::MqttSettings;
use crate::live::{MeterInfo, Snapshot};
use crate::model::reading::ReadingJson;
use crate::model::{Point, Reading};

const USUAL_LENGTH: usize = 1024;
pub const NULL: &str = "null";

#[derive(Serialize)]
struct StateForHomeAssistant<'a> {
    #[serde(flatten)]
    reading: ReadingJson<'a>,
    /// Each sensor of a total takes only the states with its own count.
    counter_resets: Option<u32>,
}

pub fn json_bytes(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(USUAL_LENGTH);
    // Writing plain data to memory cannot fail.
    let _ = serde_json::to_writer(&mut bytes, value);
    bytes
}

/// The payload of `state`. A meter that is offline and was never read has no values to list.
pub fn state(info: &MeterInfo, snapshot: &Snapshot, settings: &MqttSettings) -> Vec<u8> {
    if let Some(reading) = &snapshot.reading {
        let reading = reading.json(&info.name, info.driver, settings.units);
        if !settings.home_assistant {
            return json_bytes(&reading);
        }
        let lineage = snapshot.lineage.as_ref();
        return json_bytes(&StateForHomeAssistant {
            reading,
            counter_resets: lineage.map(|lineage| lineage.counter_resets),
        });
    }
    json_bytes(&json!({
        "meter": info.name,
        "driver": info.driver,
        "model": null,
        "serial": null,
        "time": null,
        "meter_time": null,
        "clock_offset": null,
        "values": {},
        "quality": {},
        "units": settings.units,
        "alarms": [],
        "faults": [],
        "vendor": {},
    }))
}

/// The payload of `info`.
pub fn description(
    info: &MeterInfo,
    reading: Option<&Reading>,
    settings: &MqttSettings,
) -> Vec<u8> {
    let mut points = Map::new();
    if let Some(reading) = reading {
        for point in reading.measurements.values.points() {
            let unit = settings.units.name_of(point.quantity());
            let about = json!({"unit": unit, "kind": point.kind()});
            points.insert(point.name().to_owned(), about);
        }
    }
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
        "points": points,
    }))
}

/// The payload of `point/<point>`: the bare number, if it is good.
pub fn point(point: Point, reading: &Reading, settings: &MqttSettings) -> String {
    let measurements = &reading.measurements;
    let Some(value) = measurements.values.good(point) else {
        return NULL.to_owned();
    };
    let from = measurements.units;
    let value = from.convert(value, point.quantity(), settings.units);
    value.to_string()
}
