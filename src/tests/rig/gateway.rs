//! A whole gateway in this process, with its data in a folder of its own.

use std::sync::Arc;

use jiff::tz::TimeZone;
use serde_json::Value;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::Instant;

use super::comparison::{same_live, same_records};
use super::configuration::{config, name_of};
use super::waiting::{PATIENCE, eventually};
use crate::gateway::Gateway;
use crate::live::{Snapshot, Status};
use crate::model::{Archive, Event, EventKind, EventSource, Record};
use crate::simulator::Meter;
use crate::simulator::meter::ExpectedRecord;
use crate::store::{Order, Range, Store};
use crate::tests::virtual_time::SmallSteps;

const PERIOD_ARCHIVES: [Archive; 4] = [
    Archive::Hourly,
    Archive::Daily,
    Archive::Monthly,
    Archive::Yearly,
];

pub struct Rig {
    pub gateway: Gateway,
    pub store: Store,
    pub folder: TempDir,
    _small_steps: SmallSteps,
}

impl Rig {
    pub async fn start(text: &str) -> Self {
        Self::start_in(tempfile::tempdir().unwrap(), text).await
    }

    pub async fn start_in(folder: TempDir, text: &str) -> Self {
        let config = config(&folder, text).unwrap();
        let gateway = Gateway::start(config, None).await.unwrap();
        Self {
            gateway,
            store: Store::open(&folder.path().join("data")),
            folder,
            _small_steps: SmallSteps::start(),
        }
    }

    pub async fn stop(self) -> TempDir {
        self.gateway.stop().await;
        self.folder
    }

    /// Stops, and starts with another configuration on the same data.
    pub async fn restart(self, text: &str) -> Self {
        let folder = self.stop().await;
        Self::start_in(folder, text).await
    }
}

// Live values.
impl Rig {
    pub fn snapshot(&self, name: &str) -> Arc<Snapshot> {
        self.gateway.live().fleet().named(name).unwrap().snapshot()
    }

    pub async fn status_becomes(&self, name: &str, status: Status) -> Arc<Snapshot> {
        eventually(async || {
            let snapshot = self.snapshot(name);
            if snapshot.status != status {
                return Err(format!("{name}: {:?}", snapshot.error));
            }
            Ok(snapshot)
        })
        .await
    }

    /// Waits until the meter's reading is what its registers hold.
    pub async fn shows(&self, meter: &Meter) {
        let name = name_of(meter);
        eventually(async || {
            let snapshot = self.snapshot(&name);
            let Some(reading) = &snapshot.reading else {
                return Err(format!("{name} is unread: {:?}", snapshot.error));
            };
            let expected = meter.live();
            if !reading.identity.has_serial(&expected.serial) {
                return Err(format!("serial {}", reading.identity.serial));
            }
            same_live(&reading.measurements, &expected)
                .map_err(|why| format!("{}: {why} ({:?})", meter.driver(), snapshot.error))
        })
        .await;
    }
}

// The store.
impl Rig {
    pub async fn records(&self, name: &str, archive: Archive) -> Vec<Record> {
        self.store
            .records(name, archive, Range::default(), 0, usize::MAX)
            .await
            .unwrap()
    }

    /// A cheap look: whether the store has as many records as `expected`.
    async fn has_caught_up(
        &self,
        name: &str,
        archive: Archive,
        expected: &[ExpectedRecord],
    ) -> bool {
        let Some(before_newest) = expected.len().checked_sub(1) else {
            return true;
        };
        let oldest = self
            .store
            .record_back(name, archive, before_newest.try_into().unwrap());
        oldest.await.unwrap().is_some()
    }

    /// Waits until an archive's records pass `check`, which needs at least those `expected`.
    ///
    /// Reading and checking them all is costly, so a download is left to catch up first. If it
    /// never does, `check` still has the last word, and says what is missing.
    pub async fn records_pass(
        &self,
        name: &str,
        archive: Archive,
        expected: &[ExpectedRecord],
        check: impl Fn(&[Record]) -> Result<(), String>,
    ) {
        let began = Instant::now();
        eventually(async || {
            let is_last_try = began.elapsed() >= PATIENCE;
            if !is_last_try && !self.has_caught_up(name, archive, expected).await {
                return Err(format!("the {archive} archive of {name} has not caught up"));
            }
            check(&self.records(name, archive).await)
        })
        .await;
    }

    async fn all_events(&self, name: &str) -> Vec<Event> {
        self.store
            .events(name, Range::default(), Order::OldestFirst, 0, usize::MAX)
            .await
            .unwrap()
    }

    pub async fn events(&self, name: &str, kind: EventKind) -> Vec<Event> {
        let mut events = self.all_events(name).await;
        events.retain(|event| event.kind == kind);
        events
    }

    pub async fn first_event(&self, name: &str, kind: EventKind) -> Event {
        eventually(async || {
            let first = self.events(name, kind).await.into_iter().next();
            first.ok_or_else(|| format!("{name} has no {kind} event"))
        })
        .await
    }

    /// Waits until the store has exactly `earlier` and what the meter holds now.
    pub async fn holds(&self, meter: &Meter, archive: Archive, earlier: &[ExpectedRecord]) {
        let mut expected = earlier.to_vec();
        for record in meter.records(archive.name()) {
            if !earlier.contains(&record) {
                expected.push(record);
            }
        }
        expected.sort_by_key(|record| record.start);

        let name = name_of(meter);
        let check = |records: &[Record]| {
            same_records(records, &expected).map_err(|why| {
                let problem = &self.snapshot(&name).problems;
                format!("{} {archive}: {why} ({problem:?})", meter.driver())
            })
        };
        self.records_pass(&name, archive, &expected, check).await;
    }

    /// Waits until the store has exactly the meter's archives and its journal.
    pub async fn holds_everything(&self, meter: &Meter) {
        for archive in PERIOD_ARCHIVES {
            self.holds(meter, archive, &[]).await;
        }
        self.holds_journal(meter).await;
    }

    pub async fn holds_journal(&self, meter: &Meter) {
        let mut expected = meter.events();
        expected.sort();
        eventually(async || {
            let mut times = Vec::new();
            for event in self.all_events(&name_of(meter)).await {
                if event.source == EventSource::Meter {
                    times.push(event.time.map(|time| TimeZone::UTC.to_datetime(time)));
                }
            }
            if times != expected {
                return Err(format!(
                    "{}: {} events, not the meter's {}",
                    meter.driver(),
                    times.len(),
                    expected.len()
                ));
            }
            Ok(())
        })
        .await;
    }
}

// HTTP.
impl Rig {
    /// `request` is a method and a path. Returns the status, the headers and the body.
    pub async fn http(&self, request: &str, headers: &str, body: &str) -> (u16, String, Vec<u8>) {
        const END_OF_HEAD: &[u8] = b"\r\n\r\n";
        let length = body.len();
        let text = format!(
            "{request} HTTP/1.0\r\n\
             Content-Type: application/json\r\n\
             Content-Length: {length}\r\n\
             {headers}\r\n\
             {body}"
        );
        let address = self.gateway.http_address().unwrap();
        let mut stream = TcpStream::connect(address).await.unwrap();
        stream.write_all(text.as_bytes()).await.unwrap();
        let mut response = Vec::new();
        stream.read_to_end(&mut response).await.unwrap();

        let head_size = response
            .windows(END_OF_HEAD.len())
            .position(|window| window == END_OF_HEAD)
            .unwrap();
        let head = String::from_utf8(response[..head_size].to_vec()).unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        let body = response[head_size + END_OF_HEAD.len()..].to_vec();
        (status, head, body)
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
