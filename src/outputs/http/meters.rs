//! The fleet and its meters.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use axum::Json;
use axum::extract::Path;
use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::problem::{Asked, Paging};
use super::{Problem, State};
use crate::live::{MeterInfo, Snapshot, Status};
use crate::model::names::named;
use crate::model::reading::ReadingJson;
use crate::model::{Archive, Kind, MeterName, Point, UnitId, Units};

named! {
    /// Why a meter needs attention, the worst first.
    pub enum Trouble {
        Offline = "offline",
        Alarm = "alarm",
        Failing = "failing",
        ArchiveLate = "archive_late",
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Meter")]
pub struct MeterJson<'a> {
    name: &'a MeterName,
    driver: &'a str,
    link: &'a str,
    labels: &'a BTreeMap<String, String>,
    timezone: Option<&'a str>,
    unit_id: Option<UnitId>,
    /// Where it is not served on the Modbus server's main port.
    modbus_port: Option<u16>,
    status: Status,
    trouble: Option<Trouble>,
    /// Why the last poll failed.
    error: Option<&'a str>,
    /// Seconds since the last good poll.
    age: Option<i64>,
    firmware: Option<&'a str>,
    /// Those that are collected.
    archives: &'a [Archive],
    /// Seconds since the end of each archive's newest record.
    archive_lag: BTreeMap<Archive, i64>,
    archive_problem: Option<&'a str>,
    reading: Option<ReadingJson<'a>>,
}

fn trouble(snapshot: &Snapshot, now: Timestamp) -> Option<Trouble> {
    // A meter that calls once a day is not late.
    const LATE: i64 = 26 * 3600;
    let is_late = snapshot
        .archive_lags(now)
        .any(|(archive, lag)| archive == Archive::Hourly && lag > LATE);
    let signs = [
        (snapshot.status == Status::Offline, Trouble::Offline),
        (
            snapshot
                .reading
                .as_ref()
                .is_some_and(|reading| reading.measurements.alarms.0 != 0),
            Trouble::Alarm,
        ),
        (snapshot.error.is_some(), Trouble::Failing),
        (
            is_late || snapshot.archive_problem.is_some(),
            Trouble::ArchiveLate,
        ),
    ];
    signs
        .into_iter()
        .find(|(shows, _)| *shows)
        .map(|(_, trouble)| trouble)
}

impl<'a> MeterJson<'a> {
    fn new(info: &'a MeterInfo, snapshot: &'a Snapshot, units: Units, now: Timestamp) -> Self {
        let reading = snapshot.reading.as_deref();
        Self {
            name: &info.name,
            driver: info.driver,
            link: &info.link,
            labels: &info.labels,
            timezone: info.zone.iana_name(),
            unit_id: info.unit_id,
            modbus_port: info.modbus_port,
            status: snapshot.status,
            trouble: trouble(snapshot, now),
            error: snapshot.error.as_deref(),
            age: reading.map(|reading| now.duration_since(reading.time).as_secs().max(0)),
            firmware: reading.and_then(|reading| reading.identity.firmware.as_deref()),
            archives: &info.archives,
            archive_lag: snapshot.archive_lags(now).collect(),
            archive_problem: snapshot.archive_problem.as_deref(),
            reading: reading.map(|reading| reading.json(&info.name, info.driver, units)),
        }
    }
}

named! {
    pub enum Sort {
        Name = "name",
        Trouble = "trouble",
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Search {
    /// Part of a name, serial number, driver, link or label, in any case.
    search: Option<String>,
    /// Labels that a meter must all have, as the JSON object {"district":"east"}; or one as district=east.
    label: Option<String>,
    status: Option<Status>,
    /// As in the configuration, if not given.
    sort: Option<Sort>,
    offset: Option<u32>,
    /// 1000 if not given.
    #[schemars(range(min = 1, max = 10_000))]
    limit: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "MeterList")]
pub struct List<'a> {
    /// How many meters match, on all pages.
    total: usize,
    /// Of those that match, how many have each status.
    statuses: BTreeMap<Status, usize>,
    troubled: usize,
    /// The next page.
    next: Option<String>,
    meters: Vec<MeterJson<'a>>,
}

fn wanted_labels(text: Option<&str>) -> Result<BTreeMap<String, String>, Problem> {
    let Some(text) = text else {
        return Ok(BTreeMap::new());
    };
    let one = || {
        text.split_once('=')
            .filter(|_| !text.starts_with('{'))
            .map(|(key, value)| BTreeMap::from([(key.into(), value.into())]))
    };
    one()
        .or_else(|| serde_json::from_str(text).ok())
        .ok_or(Problem::bad(
            "write `label` as district=east, or as a JSON object of texts",
        ))
}

pub async fn list(app: State, uri: Uri, Asked(query): Asked<Search>) -> Result<Response, Problem> {
    let paging = Paging::new(query.offset, query.limit)?;
    let labels = wanted_labels(query.label.as_deref())?;
    let needle = query.search.unwrap_or_default().trim().to_lowercase();
    let (fleet, now) = (app.live.fleet(), Timestamp::now());
    let matches = |(info, snapshot): &(&MeterInfo, std::sync::Arc<Snapshot>)| {
        let serial = snapshot
            .reading
            .as_ref()
            .map_or("", |reading| &reading.identity.serial);
        let mut texts = [&*info.name, serial, info.driver, &info.link]
            .into_iter()
            .chain(info.labels.values().map(String::as_str));
        query.status.is_none_or(|status| status == snapshot.status)
            && labels
                .iter()
                .all(|(key, value)| info.labels.get(key) == Some(value))
            && (needle.is_empty() || texts.any(|text| text.to_lowercase().contains(&needle)))
    };
    let mut found: Vec<_> = fleet
        .meters
        .iter()
        .map(|meter| (&meter.info, meter.snapshot()))
        .filter(matches)
        .collect();
    if let Some(sort) = query.sort {
        let rank = |snapshot: &Snapshot| {
            trouble(snapshot, now)
                .filter(|_| sort == Sort::Trouble)
                .map_or(usize::MAX, |trouble| trouble as usize)
        };
        found.sort_by_cached_key(|(info, snapshot)| (rank(snapshot), &info.name));
    }
    let count = |status| {
        found
            .iter()
            .filter(|(_, snapshot)| snapshot.status == status)
            .count()
    };
    let shown = found.iter().skip(paging.offset).take(paging.limit);
    Ok(Json(List {
        total: found.len(),
        statuses: Status::ALL
            .iter()
            .map(|status| (*status, count(*status)))
            .collect(),
        troubled: found
            .iter()
            .filter(|(_, snapshot)| trouble(snapshot, now).is_some())
            .count(),
        next: paging.next(&uri, found.len() > paging.offset + paging.limit),
        meters: shown
            .map(|(info, snapshot)| MeterJson::new(info, snapshot, app.settings.units, now))
            .collect(),
    })
    .into_response())
}

pub async fn one(app: State, Path(name): Path<String>) -> Result<Response, Problem> {
    let meter = app.meter(&name)?;
    Ok(Json(MeterJson::new(
        &meter.info,
        &meter.snapshot(),
        app.settings.units,
        Timestamp::now(),
    ))
    .into_response())
}

#[derive(Serialize, JsonSchema)]
struct PointJson {
    slot: usize,
    unit: &'static str,
    kind: Kind,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Gateway")]
pub struct About {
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

pub async fn about(app: State) -> Json<About> {
    const MOST_VALUES: usize = 200;
    let mut labels: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (key, value) in app
        .live
        .fleet()
        .meters
        .iter()
        .flat_map(|meter| &meter.info.labels)
    {
        let values = labels.entry(key.clone()).or_default();
        values.extend((values.len() < MOST_VALUES).then(|| value.clone()));
    }
    let settings = &app.settings;
    let describe = |point: Point| {
        (
            point.name(),
            PointJson {
                slot: point.slot(),
                unit: settings.units.name_of(point.quantity()),
                kind: point.kind(),
            },
        )
    };
    Json(About {
        name: settings.gateway.clone(),
        version: env!("CARGO_PKG_VERSION"),
        shard: settings.shard,
        units: settings.units,
        modbus_port: settings.modbus_port,
        mqtt_root: settings.topic_root.clone(),
        mqtt_connected: app.live.health.mqtt_connected.load(Relaxed),
        store_error: app.store.fault().map(|error| error.to_string()),
        labels,
        points: Point::all().map(describe).collect(),
    })
}
