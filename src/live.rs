//! The newest reading of every meter: one snapshot behind every view.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use parking_lot::RwLock;
use tokio::sync::{broadcast, watch};

use crate::billing::Verdicts;
use crate::link::LinkStats;
use crate::model::names::coded;
use crate::model::period::clock_is_set;
use crate::model::{Archive, MeterName, Reading, UnitId};

coded! {
    #[derive(Default)]
    pub enum Status {
        #[default]
        Unread = (0, "unread"),
        Online = (1, "online"),
        Offline = (2, "offline"),
    }
}

/// What the configuration says of a meter.
#[derive(Clone, Debug, PartialEq)]
pub struct MeterInfo {
    pub name: MeterName,
    pub driver: &'static str,
    pub driver_code: u16,
    pub link: String,
    pub zone: TimeZone,
    pub interval: Duration,
    pub labels: BTreeMap<String, String>,
    /// Those that are collected.
    pub archives: Vec<Archive>,
    pub unit_id: Option<UnitId>,
    /// Where it is not served on the Modbus server's main port.
    pub modbus_port: Option<u16>,
    /// The vendor values that reach Modbus and Prometheus too, in the order of their registers.
    pub served_vendor_values: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub status: Status,
    /// What every output shows. It holds no value while the meter is offline.
    pub reading: Option<Arc<Reading>>,
    /// The last reading as it was taken, for a client that asks to have values held.
    pub last_taken: Option<Arc<Reading>>,
    /// Why the last poll failed.
    pub error: Option<Arc<str>>,
    /// `None` until the store has told of earlier runs.
    pub lineage: Option<Lineage>,
    pub problems: Problems,
    pub archived: ArchiveEnds,
    pub verdicts: Option<Arc<Verdicts>>,
}

impl Snapshot {
    /// Seconds from the end of each archive's newest record, or since its first was awaited.
    pub fn archive_lags(&self, now: Timestamp) -> impl Iterator<Item = (Archive, i64)> {
        Archive::ALL.iter().filter_map(move |&archive| {
            let end = self.archived.lags_since(archive)?;
            Some((archive, (now.as_second() - end.as_second()).max(0)))
        })
    }
}

/// Tells the meter in service, and its counters, from those that were here before.
#[derive(Clone, Debug, PartialEq)]
pub struct Lineage {
    pub first_serial: Arc<str>,
    pub counter_resets: u32,
}

/// What the gateway does for a meter besides polling it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    Archive(Archive),
    Settings,
    Clock,
    /// Holding its records against each other.
    Review,
}

impl Work {
    pub fn name(self) -> &'static str {
        match self {
            Self::Archive(archive) => archive.name(),
            Self::Settings => "settings",
            Self::Clock => "clock",
            Self::Review => "review",
        }
    }
}

/// What holds up each work that is not getting done.
#[derive(Clone, Debug, Default)]
pub struct Problems(BTreeMap<Work, String>);

impl Problems {
    pub fn of(&self, work: Work) -> Option<&str> {
        self.0.get(&work).map(String::as_str)
    }

    /// That of the first archive that has one.
    pub fn of_archives(&self) -> Option<&str> {
        let mut of_archives = self
            .iter()
            .filter(|(work, _)| matches!(work, Work::Archive(_)));
        of_archives.next().map(|(_, text)| text)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Work, &str)> {
        self.0.iter().map(|(work, text)| (*work, text.as_str()))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn set(&mut self, work: Work, text: String) {
        self.0.insert(work, text);
    }

    pub fn clear(&mut self, work: Work) {
        self.0.remove(&work);
    }
}

/// How far each archive that is collected has been stored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ArchiveEnds([ArchiveEnd; Archive::ALL.len()]);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum ArchiveEnd {
    #[default]
    NotCollected,
    AwaitedSince(Timestamp),
    /// The end of the newest stored record.
    At(Timestamp),
}

impl ArchiveEnds {
    /// A journal has no periods, and so no lag. Nor is there one by a clock that is not set.
    pub fn awaiting(archives: &[Archive], now: Timestamp) -> Self {
        let mut ends = Self::default();
        for &archive in archives {
            if archive != Archive::Events && clock_is_set(now) {
                ends.0[usize::from(archive.code())] = ArchiveEnd::AwaitedSince(now);
            }
        }
        ends
    }

    /// The end of the newest stored record.
    pub fn get(&self, archive: Archive) -> Option<Timestamp> {
        match self.0[usize::from(archive.code())] {
            ArchiveEnd::At(end) => Some(end),
            ArchiveEnd::NotCollected | ArchiveEnd::AwaitedSince(_) => None,
        }
    }

    fn lags_since(&self, archive: Archive) -> Option<Timestamp> {
        match self.0[usize::from(archive.code())] {
            ArchiveEnd::At(time) | ArchiveEnd::AwaitedSince(time) => Some(time),
            ArchiveEnd::NotCollected => None,
        }
    }

    pub fn set(&mut self, archive: Archive, end: Timestamp) {
        self.0[usize::from(archive.code())] = ArchiveEnd::At(end);
    }

    /// The meter has no such archive.
    pub fn forget(&mut self, archive: Archive) {
        self.0[usize::from(archive.code())] = ArchiveEnd::NotCollected;
    }
}

#[derive(Debug)]
pub struct LiveMeter {
    pub info: MeterInfo,
    snapshot: RwLock<Arc<Snapshot>>,
}

impl LiveMeter {
    pub fn new(info: MeterInfo) -> Arc<Self> {
        Arc::new(Self {
            info,
            snapshot: RwLock::default(),
        })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshot.read().clone()
    }

    pub fn update(&self, change: impl FnOnce(&mut Snapshot)) -> Arc<Snapshot> {
        let mut current = self.snapshot.write();
        change(Arc::make_mut(&mut current));
        current.clone()
    }
}

#[derive(Clone, Debug)]
pub struct LiveLink {
    pub name: String,
    pub url: String,
    pub stats: Arc<LinkStats>,
    pub started: std::time::Instant,
}

/// The meters and links of one configuration.
#[derive(Debug, Default)]
pub struct Fleet {
    pub meters: Vec<Arc<LiveMeter>>,
    pub links: Vec<LiveLink>,
    /// The names of the meters that other shards serve.
    pub elsewhere: HashSet<MeterName>,
    /// False for the empty one that stands in until the first configuration is applied.
    is_configured: bool,
    by_name: HashMap<MeterName, usize>,
    /// By `modbus_port` and unit id.
    by_unit: HashMap<(Option<u16>, u8), usize>,
}

impl Fleet {
    pub fn new(
        meters: Vec<Arc<LiveMeter>>,
        links: Vec<LiveLink>,
        elsewhere: HashSet<MeterName>,
    ) -> Self {
        let mut by_name = HashMap::with_capacity(meters.len());
        let mut by_unit = HashMap::new();
        for (index, meter) in meters.iter().enumerate() {
            let info = &meter.info;
            by_name.insert(info.name.clone(), index);
            if let Some(unit) = info.unit_id {
                by_unit.insert((info.modbus_port, unit.get()), index);
            }
        }
        Self {
            meters,
            links,
            elsewhere,
            is_configured: true,
            by_name,
            by_unit,
        }
    }

    pub fn named(&self, name: &str) -> Option<&Arc<LiveMeter>> {
        self.meters.get(*self.by_name.get(name)?)
    }

    pub fn unit(&self, port: Option<u16>, unit: u8) -> Option<&Arc<LiveMeter>> {
        self.meters.get(*self.by_unit.get(&(port, unit))?)
    }
}

/// What the parts of the gateway say of themselves.
#[derive(Debug, Default)]
pub struct Health {
    pub polls_on_time: AtomicU64,
    pub polls_late: AtomicU64,
    pub modbus_clients: AtomicU64,
    pub modbus_requests: AtomicU64,
    pub modbus_exceptions: AtomicU64,
    pub modbus_dropped_clients: AtomicU64,
    pub mqtt_connected: AtomicBool,
    pub mqtt_published: AtomicU64,
    /// Live messages and subscriptions, of both connections.
    pub mqtt_refused: AtomicU64,
    pub mqtt_throttled: AtomicU64,
    pub sparkplug_connected: AtomicBool,
    pub reloads_failed: AtomicU64,
}

/// Log lines that the rate limit dropped. The log belongs to the process, and so does this.
pub static LOG_LINES_DROPPED: AtomicU64 = AtomicU64::new(0);

/// A meter was polled, or went offline.
pub type News = (Arc<LiveMeter>, Arc<Snapshot>);

/// A listener that falls this far behind is told so, and starts again from the snapshots.
const NEWS_KEPT: usize = 4096;

#[derive(Debug)]
pub struct Live {
    fleet: watch::Sender<Arc<Fleet>>,
    news: broadcast::Sender<News>,
    new_verdicts: broadcast::Sender<Arc<LiveMeter>>,
    pub health: Health,
}

impl Live {
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            fleet: watch::Sender::default(),
            news: broadcast::Sender::new(NEWS_KEPT),
            new_verdicts: broadcast::Sender::new(NEWS_KEPT),
            health: Health::default(),
        })
    }

    pub fn fleet(&self) -> Arc<Fleet> {
        self.fleet.borrow().clone()
    }

    /// Before this returns, every meter would seem to have left.
    pub async fn wait_for_fleet(&self) {
        // It fails only without a sender, and this has one.
        let _ = self
            .fleet
            .subscribe()
            .wait_for(|fleet| fleet.is_configured)
            .await;
    }

    pub fn set_fleet(&self, fleet: Fleet) {
        self.fleet.send_replace(Arc::new(fleet));
    }

    pub fn fleet_changes(&self) -> watch::Receiver<Arc<Fleet>> {
        self.fleet.subscribe()
    }

    /// Changes a meter's snapshot and tells the listeners. It never waits for one.
    pub fn announce(&self, meter: &Arc<LiveMeter>, change: impl FnOnce(&mut Snapshot)) {
        let snapshot = meter.update(change);
        // It fails only while no one listens, and a new listener starts from the snapshots.
        let _ = self.news.send((meter.clone(), snapshot));
    }

    pub fn news(&self) -> broadcast::Receiver<News> {
        self.news.subscribe()
    }

    /// They are no news, which stands for a poll.
    pub fn set_verdicts(&self, meter: &Arc<LiveMeter>, verdicts: Verdicts) {
        if meter.snapshot().verdicts.as_deref() == Some(&verdicts) {
            return;
        }
        meter.update(|snapshot| snapshot.verdicts = Some(Arc::new(verdicts)));
        // It fails only while no one listens, and a new listener starts from the snapshots.
        let _ = self.new_verdicts.send(meter.clone());
    }

    /// The meters whose verdicts have changed. One that is missed shows in its next news.
    pub fn new_verdicts(&self) -> broadcast::Receiver<Arc<LiveMeter>> {
        self.new_verdicts.subscribe()
    }
}
