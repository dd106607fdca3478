use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use jiff::tz::TimeZone;
use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::virtual_time::{SmallSteps, slow_down_for_terminal};
use crate::config::Config;
use crate::gateway::Gateway;
use crate::live::{Snapshot, Status};
use crate::model::{Archive, Event, EventKind, Measurements, Record, Units, Values};
use crate::simulator::meter::{ExpectedLive, ExpectedRecord};
use crate::simulator::{self, Clock, Line, Meter, Setup};
use crate::store::{Range, Store};

pub const FAMILIES: [&str; 5] = ["tvk", "tmk-n130", "karat", "vhm-t", "piterflow"];
pub const START: DateTime = date(2026, 1, 15).at(12, 30, 20, 0);
/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(300);

/// The simulated site: its frozen clock and its meters.
#[derive(Clone)]
pub struct Site(pub Clock);

impl Site {
    pub fn new() -> Self {
        Self(Clock::new(START, 0.0))
    }

    /// `options` are the simulator's, as `key=value key=value`. The serial number is 1000 plus the address.
    pub fn setup(&self, address: u8, history_hours: Option<u32>, options: &str) -> Setup {
        let options = options
            .split_whitespace()
            .map(|pair| pair.split_once('=').unwrap())
            .map(|(key, value)| (key.into(), value.into()));
        Setup {
            address,
            serial: 1000 + u32::from(address),
            now: self.0.now(),
            history_hours,
            options: options.collect(),
        }
    }

    pub fn meter(
        &self,
        driver: &str,
        address: u8,
        history_hours: Option<u32>,
        options: &str,
    ) -> Meter {
        Meter::new(
            driver,
            &self.setup(address, history_hours, options),
            &self.0,
        )
        .unwrap()
    }

    /// One meter of each family, at addresses 1 to 5.
    pub fn five(&self, history_hours: u32) -> Vec<Meter> {
        (1..)
            .zip(FAMILIES)
            .map(|(address, driver)| self.meter(driver, address, Some(history_hours), ""))
            .collect()
    }

    pub fn advance_hours(&self, hours: i64) {
        self.0.advance(SignedDuration::from_hours(hours));
    }
}

pub async fn serve(scheme: &str, meters: &[Meter], faults: &str) -> Line {
    let url = if scheme.ends_with("pty") {
        slow_down_for_terminal();
        scheme.into()
    } else {
        format!("{scheme}://127.0.0.1:0")
    };
    simulator::serve(&url, meters.to_vec(), faults.parse().unwrap())
        .await
        .unwrap()
}

/// The meters of one link, each named `m` and its address, with `extra` keys.
pub fn entries(link: &str, meters: &[Meter], extra: &str) -> String {
    let interval = if extra.replace("_interval:", "").contains("interval:") {
        ""
    } else {
        "interval: 50ms,"
    };
    let entry = |meter: &Meter| {
        let (address, driver) = (meter.address(), meter.driver());
        format!(
            "  - {{name: m{address}, driver: {driver}, link: {link}, address: {address}, unit_id: {address}, {interval} {extra}}}\n"
        )
    };
    meters.iter().map(entry).collect()
}

/// Links and meters for one simulated line.
pub fn bus(line: &Line, link_keys: &str, meters: &[Meter], extra: &str) -> String {
    let pause = if link_keys.contains("pause:") {
        ""
    } else {
        "pause: 0ms,"
    };
    format!(
        "links:\n  bus: {{url: \"{}\", {pause} {link_keys}}}\nmeters:\n{}",
        line.url(),
        entries("bus", meters, extra)
    )
}

pub struct Rig {
    pub gateway: Gateway,
    pub store: Store,
    pub folder: tempfile::TempDir,
    _small_steps: SmallSteps,
}

pub fn config(folder: &tempfile::TempDir, text: &str) -> Result<Config, String> {
    let head = if text.contains("gateway:") {
        ""
    } else {
        "gateway: {name: test, timezone: UTC}\n"
    };
    Config::parse(&format!("{head}{text}"), &folder.path().join("test.yaml"))
        .map_err(|problems| problems.to_string())
}

/// Waits until `check` passes, and fails with what it last said.
pub async fn eventually<T>(mut check: impl AsyncFnMut() -> Result<T, String>) -> T {
    let began = tokio::time::Instant::now();
    loop {
        match check().await {
            Ok(value) => return value,
            Err(why) if began.elapsed() > PATIENCE => panic!("{why}"),
            Err(_) => {
                tokio::time::sleep(
                    (began.elapsed() / 2).clamp(Duration::from_millis(5), Duration::from_secs(1)),
                )
                .await
            }
        }
    }
}

pub fn expect(holds: bool, what: impl ToString) -> Result<(), String> {
    if holds { Ok(()) } else { Err(what.to_string()) }
}

impl Rig {
    pub async fn start(text: &str) -> Self {
        Self::start_in(tempfile::tempdir().unwrap(), text).await
    }

    pub async fn start_in(folder: tempfile::TempDir, text: &str) -> Self {
        let gateway = Gateway::start(config(&folder, text).unwrap(), None)
            .await
            .unwrap();
        Self {
            gateway,
            store: Store::open(&folder.path().join("data")),
            folder,
            _small_steps: SmallSteps::start(),
        }
    }

    pub async fn stop(self) -> tempfile::TempDir {
        self.gateway.stop().await;
        self.folder
    }

    pub fn snapshot(&self, name: &str) -> Arc<Snapshot> {
        self.gateway.live().fleet().named(name).unwrap().snapshot()
    }

    pub async fn status_becomes(&self, name: &str, status: Status) -> Arc<Snapshot> {
        eventually(async || {
            Some(self.snapshot(name))
                .filter(|now| now.status == status)
                .ok_or(format!("{name}: {:?}", self.snapshot(name).error))
        })
        .await
    }

    pub async fn shows(&self, meter: &Meter) {
        let name = format!("m{}", meter.address());
        eventually(async || {
            let snapshot = self.snapshot(&name);
            let reading = snapshot
                .reading
                .as_ref()
                .ok_or(format!("{name} is unread: {:?}", snapshot.error))?;
            expect(
                reading.identity.has_serial(&meter.live().serial),
                format!("serial {}", reading.identity.serial),
            )?;
            same_live(&reading.measurements, &meter.live())
                .map_err(|why| format!("{}: {why} ({:?})", meter.driver(), snapshot.error))
        })
        .await;
    }

    pub async fn records(&self, name: &str, archive: Archive) -> Vec<Record> {
        self.store
            .records(name, archive, Range::default(), 0, usize::MAX)
            .await
            .unwrap()
    }

    pub async fn events(&self, name: &str, kind: EventKind) -> Vec<Event> {
        let all = self
            .store
            .events(name, Range::default(), false, 0, usize::MAX)
            .await
            .unwrap();
        all.into_iter().filter(|event| event.kind == kind).collect()
    }

    pub async fn first_event(&self, name: &str, kind: EventKind) -> Event {
        eventually(async || {
            self.events(name, kind)
                .await
                .into_iter()
                .next()
                .ok_or(format!("{name} has no {kind} event"))
        })
        .await
    }

    /// Waits until the store has exactly `earlier` and what the meter holds now.
    pub async fn holds(&self, meter: &Meter, archive: Archive, earlier: &[ExpectedRecord]) {
        let name = format!("m{}", meter.address());
        let mut expected = earlier.to_vec();
        expected.extend(
            meter
                .records(archive.name())
                .into_iter()
                .filter(|record| !earlier.contains(record)),
        );
        expected.sort_by_key(|record| record.start);
        eventually(async || {
            let problem = self.snapshot(&name).archive_problem.clone();
            same_records(&self.records(&name, archive).await, &expected)
                .map_err(|why| format!("{} {archive}: {why} ({problem:?})", meter.driver()))
        })
        .await;
    }

    pub async fn holds_everything(&self, meter: &Meter) {
        for archive in [
            Archive::Hourly,
            Archive::Daily,
            Archive::Monthly,
            Archive::Yearly,
        ] {
            self.holds(meter, archive, &[]).await;
        }
        let mut expected = meter.events();
        expected.sort();
        eventually(async || {
            let all = self
                .store
                .events(
                    &format!("m{}", meter.address()),
                    Range::default(),
                    false,
                    0,
                    usize::MAX,
                )
                .await
                .unwrap();
            let journal = all
                .iter()
                .filter(|event| event.source == crate::model::EventSource::Meter);
            let times: Vec<_> = journal
                .map(|event| event.time.map(|time| TimeZone::UTC.to_datetime(time)))
                .collect();
            expect(
                times == expected,
                format!(
                    "{}: {} events, not the meter's {}",
                    meter.driver(),
                    times.len(),
                    expected.len()
                ),
            )
        })
        .await;
    }

    /// The status, the headers and the body.
    pub async fn http(&self, request: &str, headers: &str, body: &str) -> (u16, String, Vec<u8>) {
        let mut stream = tokio::net::TcpStream::connect(self.gateway.http_address().unwrap())
            .await
            .unwrap();
        let text = format!(
            "{request} HTTP/1.0\r\nContent-Type: application/json\r\nContent-Length: {}\r\n{headers}\r\n{body}",
            body.len()
        );
        stream.write_all(text.as_bytes()).await.unwrap();
        let mut response = Vec::new();
        stream.read_to_end(&mut response).await.unwrap();
        let end = response
            .windows(4)
            .position(|window| window == b"\r\n\r\n")
            .unwrap();
        let head = String::from_utf8(response[..end].to_vec()).unwrap();
        (
            head[9..12].parse().unwrap(),
            head,
            response[end + 4..].to_vec(),
        )
    }

    pub async fn text(&self, path: &str) -> String {
        let (status, _, body) = self.http(&format!("GET {path}"), "", "").await;
        let body = String::from_utf8(body).unwrap();
        assert_eq!(status, 200, "{body}");
        body
    }

    pub async fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.text(path).await).unwrap()
    }
}

/// The simulator widens its floats in binary and the gateway in decimal, which differ in the eighth digit.
fn same_numbers(
    what: &str,
    found: &Values,
    units: Units,
    expected: &BTreeMap<String, f64>,
) -> Result<(), String> {
    let found = found.converted(units, Units::default());
    let found: BTreeMap<_, _> = found
        .iter()
        .filter_map(|sample| Some((sample.point.name().to_owned(), sample.good()?)))
        .collect();
    // In a record the gateway adds this one where the meter stores only the two temperatures.
    let is_computed = |name: &String| {
        what == "values" && name.ends_with("difference") && !expected.contains_key(name)
    };
    for name in found
        .keys()
        .filter(|name| !is_computed(name))
        .chain(expected.keys())
    {
        let (found, expected) = (found.get(name), expected.get(name));
        let is_close = found
            .zip(expected)
            .is_some_and(|(a, b)| (a - b).abs() <= 1e-7 * b.abs() + 1e-9);
        expect(
            is_close,
            format!("{what} {name} is {found:?}, not {expected:?}"),
        )?;
    }
    Ok(())
}

pub fn same_live(measurements: &Measurements, expected: &ExpectedLive) -> Result<(), String> {
    // The simulator's faults are all in the first system, and it states only what a meter itself flags.
    let (mut values, mut qualities) = (expected.values.clone(), expected.quality.clone());
    let inputs = [
        "system1_temperature_difference",
        "pipe1_volume_flow",
        "pipe2_volume_flow",
    ];
    if inputs.iter().any(|input| {
        qualities
            .get(*input)
            .is_some_and(|quality| quality == "sensor_fault")
    }) {
        let powers = ["system1_power", "total_power"]
            .into_iter()
            .filter(|power| values.remove(*power).is_some());
        qualities.extend(powers.map(|power| (power.into(), "sensor_fault".into())));
    }
    same_numbers("live", &measurements.values, measurements.units, &values)?;
    let doubtful = measurements
        .values
        .iter()
        .filter(|sample| sample.good().is_none());
    let quality: BTreeMap<_, _> = doubtful
        .map(|sample| (sample.point.name().to_owned(), sample.quality.to_string()))
        .collect();
    expect(
        quality == qualities,
        format!("quality {quality:?}, not {qualities:?}"),
    )?;
    let sorted = |mut names: Vec<String>| {
        names.sort();
        names
    };
    let alarms = sorted(
        measurements
            .alarms
            .iter()
            .map(|alarm| alarm.to_string())
            .collect(),
    );
    expect(
        alarms == sorted(expected.alarms.clone()),
        format!("alarms {alarms:?}, not {:?}", expected.alarms),
    )?;
    expect(
        measurements.meter_time == expected.meter_time,
        format!(
            "clock {:?}, not {:?}",
            measurements.meter_time, expected.meter_time
        ),
    )
}

pub fn same_records(found: &[Record], expected: &[ExpectedRecord]) -> Result<(), String> {
    for (found, expected) in found.iter().zip(expected) {
        let period = [found.start, found.end].map(|time| TimeZone::UTC.to_datetime(time));
        expect(
            period == [expected.start, expected.end],
            format!(
                "{} covers {period:?}, not {} to {}",
                found.id(),
                expected.start,
                expected.end
            ),
        )?;
        let contents = &found.contents;
        let mut stored = contents.consumption.clone();
        stored.retain(|point| !contents.derived.contains(&point));
        let parts = [
            ("consumption", &stored, &expected.consumption),
            ("totals", &contents.totals, &expected.totals),
            ("values", &contents.values, &expected.values),
        ];
        parts
            .into_iter()
            .try_for_each(|(what, values, wanted)| {
                same_numbers(what, values, contents.units, wanted)
            })
            .map_err(|why| format!("{}: {why}", found.id()))?;
    }
    expect(
        found.len() == expected.len(),
        format!("{} records, not {}", found.len(), expected.len()),
    )
}
