//! One meter: its state, and whether it needs attention.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::Path;
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::app::AppState;
use super::problem::Problem;
use crate::billing::Verdicts;
use crate::live::{MeterInfo, Snapshot, Status};
use crate::model::names::named;
use crate::model::reading::ReadingJson;
use crate::model::{Archive, MeterName, UnitId, Units};

/// In seconds. A meter that calls once a day is not late.
const LONGEST_HOURLY_LAG: i64 = 26 * 3600;

named! {
    /// Why a meter needs attention, the worst first.
    pub enum Trouble {
        Offline = "offline",
        Alarm = "alarm",
        Failing = "failing",
        ArchiveLate = "archive_late",
        Stalled = "stalled",
        Inconsistent = "inconsistent",
        Doubtful = "doubtful",
    }
}

impl Trouble {
    /// The worst that the meter has.
    pub fn of(snapshot: &Snapshot, now: Timestamp) -> Option<Self> {
        let verdicts = snapshot.verdicts.as_deref();
        if snapshot.status == Status::Offline {
            Some(Self::Offline)
        } else if has_alarm(snapshot) {
            Some(Self::Alarm)
        } else if snapshot.error.is_some() {
            Some(Self::Failing)
        } else if snapshot.problems.of_archives().is_some() || is_hourly_archive_late(snapshot, now)
        {
            Some(Self::ArchiveLate)
        } else if snapshot.problems.count() > 0 {
            Some(Self::Stalled)
        } else if verdicts.is_some_and(|verdicts| verdicts.inconsistent_records() > 0) {
            Some(Self::Inconsistent)
        } else if verdicts.is_some_and(|verdicts| verdicts.open_findings() > 0) {
            Some(Self::Doubtful)
        } else {
            None
        }
    }
}

fn has_alarm(snapshot: &Snapshot) -> bool {
    let reading = snapshot.reading.as_ref();
    reading.is_some_and(|reading| !reading.measurements.alarms.is_empty())
}

fn is_hourly_archive_late(snapshot: &Snapshot, now: Timestamp) -> bool {
    snapshot
        .archive_lags(now)
        .any(|(archive, lag)| archive == Archive::Hourly && lag > LONGEST_HOURLY_LAG)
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
    /// Seconds since the end of each archive's newest record, or since its first was awaited.
    archive_lag: BTreeMap<Archive, i64>,
    /// The first of `problems` that is an archive's.
    archive_problem: Option<&'a str>,
    /// What holds up each work that is not getting done: an archive by its name, `settings`,
    /// `clock` or `review`.
    problems: BTreeMap<&'static str, &'a str>,
    /// On its statements. Null until it has records.
    verdicts: Option<&'a Verdicts>,
    reading: Option<ReadingJson<'a>>,
}

impl<'a> MeterJson<'a> {
    pub fn new(info: &'a MeterInfo, snapshot: &'a Snapshot, units: Units, now: Timestamp) -> Self {
        let reading = snapshot.reading.as_deref();
        let problems = snapshot.problems.iter();
        Self {
            name: &info.name,
            driver: info.driver,
            link: &info.link,
            labels: &info.labels,
            timezone: info.zone.iana_name(),
            unit_id: info.unit_id,
            modbus_port: info.modbus_port,
            status: snapshot.status,
            trouble: Trouble::of(snapshot, now),
            error: snapshot.error.as_deref(),
            age: reading.map(|reading| now.duration_since(reading.time).as_secs().max(0)),
            firmware: reading.and_then(|reading| reading.identity.firmware.as_deref()),
            archives: &info.archives,
            archive_lag: snapshot.archive_lags(now).collect(),
            archive_problem: snapshot.problems.of_archives(),
            problems: problems.map(|(work, text)| (work.name(), text)).collect(),
            verdicts: snapshot.verdicts.as_deref(),
            reading: reading.map(|reading| reading.json(&info.name, info.driver, units)),
        }
    }
}

pub async fn one(app: AppState, Path(name): Path<String>) -> Result<Response, Problem> {
    let meter = app.meter(&name)?;
    let snapshot = meter.snapshot();
    let json = MeterJson::new(&meter.info, &snapshot, app.settings.units, Timestamp::now());
    Ok(Json(json).into_response())
}
