//! The gateway, its outputs and the point table.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use axum::Json;
use schemars::JsonSchema;
use serde::Serialize;

use super::app::AppState;
use crate::live::Fleet;
use crate::model::{Kind, Point, Units};
use crate::outputs::modbus::map::float_address;

const MOST_VALUES_OF_A_LABEL: usize = 200;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Gateway")]
pub struct GatewayJson {
    name: Option<String>,
    version: &'static str,
    shard: Option<u32>,
    units: Units,
    modbus_port: Option<u16>,
    /// `<prefix>/<gateway>`, where MQTT is on.
    mqtt_root: Option<String>,
    mqtt_connected: bool,
    /// Why the store does not work.
    store_error: Option<String>,
    /// The values that each label has in the fleet; at most 200 of each.
    labels: BTreeMap<String, BTreeSet<String>>,
    points: BTreeMap<&'static str, PointJson>,
}

#[derive(Serialize, JsonSchema)]
struct PointJson {
    slot: usize,
    /// The address of its f32 in the Modbus map.
    register: Option<usize>,
    unit: &'static str,
    kind: Kind,
}

pub async fn gateway(app: AppState) -> Json<GatewayJson> {
    let settings = &app.settings;
    Json(GatewayJson {
        name: settings.gateway.clone(),
        version: env!("CARGO_PKG_VERSION"),
        shard: settings.shard,
        units: settings.units,
        modbus_port: settings.modbus_port,
        mqtt_root: settings.topic_root.clone(),
        mqtt_connected: app.live.health.mqtt_connected.load(Relaxed),
        store_error: app.store.fault().map(|error| error.to_string()),
        labels: label_values(&app.live.fleet()),
        points: point_table(settings.units),
    })
}

fn label_values(fleet: &Fleet) -> BTreeMap<String, BTreeSet<String>> {
    let mut labels: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for meter in &fleet.meters {
        for (key, value) in &meter.info.labels {
            let values = labels.entry(key.clone()).or_default();
            if values.len() < MOST_VALUES_OF_A_LABEL {
                values.insert(value.clone());
            }
        }
    }
    labels
}

fn point_table(units: Units) -> BTreeMap<&'static str, PointJson> {
    let mut table = BTreeMap::new();
    for point in Point::all() {
        let description = PointJson {
            slot: point.slot(),
            register: float_address(point),
            unit: units.name_of(point.quantity()),
            kind: point.kind(),
        };
        table.insert(point.name(), description);
    }
    table
}
