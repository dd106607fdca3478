//! The running links and their buses. A reload restarts only the buses whose link or meters differ.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use parking_lot::RwLock;

use crate::collector::{self, BusHandle, Context, MeterSettings, Orders};
use crate::config::{Config, Link};
use crate::link::{CallListener, Line, LinkSettings, LinkStats, Tracer};
use crate::live::{self, Fleet};
use crate::model::MeterName;
use crate::model::command::{Answer, Command, CommandError, Operator};

/// Each further bus begins this much later, as far as the intervals allow.
const STAGGER: Duration = Duration::from_millis(20);

type Caller = Option<Vec<u8>>;

struct RunningLink {
    settings: LinkSettings,
    stats: Arc<LinkStats>,
    started: Instant,
    listener: Option<CallListener>,
    buses: HashMap<Caller, (Vec<Arc<MeterSettings>>, BusHandle)>,
}

/// Where each meter's commands go.
#[derive(Default)]
struct Directory(RwLock<HashMap<MeterName, (Orders, usize)>>);

#[async_trait]
impl Operator for Directory {
    async fn command(&self, meter: &str, command: Command) -> Result<Answer, CommandError> {
        let (orders, index) = self
            .0
            .read()
            .get(meter)
            .cloned()
            .ok_or_else(|| CommandError::Invalid(format!("there is no meter `{meter}`")))?;
        orders.command(index, command).await
    }
}

pub struct Buses {
    context: Context,
    tracer: Option<Tracer>,
    links: HashMap<String, RunningLink>,
    meters: HashMap<MeterName, (Arc<MeterSettings>, Arc<live::LiveMeter>)>,
    directory: Arc<Directory>,
}

/// The listening links that were opened for a new configuration, by name.
pub type CallListeners = HashMap<String, (CallListener, Arc<LinkStats>)>;

fn own_links(config: &Config) -> impl Iterator<Item = &Link> {
    config.links.iter().filter(|link| {
        link.shard == config.shard && (!link.meters.is_empty() || link.settings.url.is_listening())
    })
}

fn by_caller(link: &Link) -> BTreeMap<Caller, Vec<Arc<MeterSettings>>> {
    let mut buses: BTreeMap<_, Vec<_>> = BTreeMap::new();
    link.meters.iter().for_each(|meter| {
        buses
            .entry(meter.caller.clone())
            .or_default()
            .push(meter.clone())
    });
    buses
}

impl Buses {
    pub fn new(context: Context, tracer: Option<Tracer>) -> Self {
        Self {
            context,
            tracer,
            links: HashMap::new(),
            meters: HashMap::new(),
            directory: Arc::default(),
        }
    }

    pub fn operator(&self) -> Arc<dyn Operator> {
        self.directory.clone()
    }

    pub fn address_of(&self, link: &str) -> Option<SocketAddr> {
        Some(self.links.get(link)?.listener.as_ref()?.address)
    }

    async fn open(
        &self,
        settings: &LinkSettings,
    ) -> Result<(CallListener, Arc<LinkStats>), String> {
        let stats = Arc::new(LinkStats::default());
        let listener =
            CallListener::listen(settings.clone(), stats.clone(), self.tracer.clone()).await?;
        tracing::info!("link {} listens on {}", settings.name, listener.address);
        Ok((listener, stats))
    }

    /// Opens the ports that no running link has yet, so that a configuration can be refused before anything stops.
    pub async fn listen(&self, config: &Config) -> Result<CallListeners, String> {
        let mut opened = HashMap::new();
        for settings in own_links(config)
            .map(|link| &link.settings)
            .filter(|settings| settings.url.is_listening())
        {
            if !self
                .links
                .values()
                .any(|running| running.settings.url.endpoint == settings.url.endpoint)
            {
                opened.insert(settings.name.clone(), self.open(settings).await?);
            }
        }
        Ok(opened)
    }

    pub async fn apply(&mut self, config: &Config, mut listeners: CallListeners) {
        // All that goes is stopped first: a port may pass from one link to another.
        let wanted: HashMap<_, _> = own_links(config)
            .map(|link| (&link.settings.name, link))
            .collect();
        for (name, mut running) in std::mem::take(&mut self.links) {
            match wanted
                .get(&name)
                .filter(|link| link.settings == running.settings)
            {
                Some(link) => {
                    running.keep_only(&by_caller(link)).await;
                    self.links.insert(name, running);
                }
                None => running.stop().await,
            }
        }
        self.renew_fleet(config, &mut listeners).await;

        let buses: Vec<_> = own_links(config)
            .flat_map(|link| by_caller(link).into_iter().map(move |bus| (link, bus)))
            .collect();
        let (count, mut directory, now) = (
            buses.len() as u32,
            HashMap::new(),
            tokio::time::Instant::now(),
        );
        for (number, (link, (caller, meters))) in (0..).zip(buses) {
            let Some(running) = self.links.get_mut(&link.settings.name) else {
                continue;
            };
            let (_, handle) = running.buses.entry(caller.clone()).or_insert_with(|| {
                let first_poll =
                    |meter: &MeterSettings| now + first_delay(meter.info.interval, number, count);
                let stations = meters
                    .iter()
                    .map(|meter| {
                        (
                            meter.clone(),
                            self.meters[&meter.info.name].1.clone(),
                            first_poll(meter),
                        )
                    })
                    .collect();
                let calls = running
                    .listener
                    .as_ref()
                    .zip(caller)
                    .map(|(listener, caller)| listener.expect(&caller));
                let line = Line::new(
                    link.settings.clone(),
                    running.stats.clone(),
                    self.tracer.clone(),
                );
                (
                    meters.clone(),
                    collector::start(line, calls, stations, self.context.clone()),
                )
            });
            directory.extend(
                meters
                    .iter()
                    .enumerate()
                    .map(|(index, meter)| (meter.info.name.clone(), (handle.orders(), index))),
            );
        }
        *self.directory.0.write() = directory;
    }

    async fn renew_fleet(&mut self, config: &Config, listeners: &mut CallListeners) {
        let mut earlier = std::mem::take(&mut self.meters);
        let (mut meters, mut links) = (Vec::new(), Vec::new());
        for link in own_links(config) {
            let settings = &link.settings;
            if !self.links.contains_key(&settings.name) {
                let (listener, stats) = match listeners.remove(&settings.name) {
                    Some((listener, stats)) => (Some(listener), stats),
                    None if settings.url.is_listening() => self.reopen(settings).await,
                    None => (None, Arc::default()),
                };
                let running = RunningLink {
                    settings: settings.clone(),
                    stats,
                    started: Instant::now(),
                    listener,
                    buses: HashMap::new(),
                };
                self.links.insert(settings.name.clone(), running);
            }
            let RunningLink { stats, started, .. } = &self.links[&settings.name];
            links.push(live::LiveLink {
                name: settings.name.clone(),
                url: settings.url.to_string(),
                stats: stats.clone(),
                started: *started,
            });
            for meter in &link.meters {
                let live = carried_over(meter, earlier.remove(&meter.info.name));
                self.meters
                    .insert(meter.info.name.clone(), (meter.clone(), live.clone()));
                meters.push(live);
            }
        }
        let elsewhere = config
            .meters()
            .filter(|(link, _)| link.shard != config.shard)
            .map(|(_, meter)| meter.info.name.clone());
        self.context
            .live
            .set_fleet(Fleet::new(meters, links, elsewhere.collect()));
    }

    /// For a port that was this gateway's own until a moment ago.
    async fn reopen(&self, settings: &LinkSettings) -> (Option<CallListener>, Arc<LinkStats>) {
        self.open(settings)
            .await
            .map(|(listener, stats)| (Some(listener), stats))
            .unwrap_or_else(|error| {
                tracing::error!("{error}");
                let stats = Arc::new(LinkStats::default());
                stats.figures().fault = Some(error);
                (None, stats)
            })
    }

    pub async fn stop(&mut self) {
        futures_util::future::join_all(self.links.drain().map(|(_, link)| link.stop())).await;
    }
}

/// Polls are spread over the interval, so that a restart does not hit every link at once.
fn first_delay(interval: Duration, bus: u32, buses: u32) -> Duration {
    collector::whole_beats(interval.min(STAGGER * buses) * bus / buses)
}

/// A meter that is still the same device keeps its last reading.
fn carried_over(
    meter: &MeterSettings,
    earlier: Option<(Arc<MeterSettings>, Arc<live::LiveMeter>)>,
) -> Arc<live::LiveMeter> {
    match earlier {
        Some((settings, live)) if *settings == *meter => live,
        earlier => {
            let fresh = live::LiveMeter::new(meter.info.clone());
            let is_same = |old: &MeterSettings| {
                (old.family, &old.target, &old.caller, &old.info.link)
                    == (meter.family, &meter.target, &meter.caller, &meter.info.link)
            };
            if let Some((_, live)) = earlier.filter(|(settings, _)| is_same(settings)) {
                fresh.update(|snapshot| {
                    *snapshot = live::Snapshot {
                        archived: Default::default(),
                        ..(*live.snapshot()).clone()
                    }
                });
            }
            fresh
        }
    }
}

impl RunningLink {
    async fn keep_only(&mut self, wanted: &BTreeMap<Caller, Vec<Arc<MeterSettings>>>) {
        let changed: Vec<_> = self
            .buses
            .extract_if(|caller, (meters, _)| wanted.get(caller) != Some(meters))
            .collect();
        for (caller, (_, handle)) in changed {
            handle.stop().await;
            if let (Some(listener), Some(identity), false) =
                (&self.listener, &caller, wanted.contains_key(&caller))
            {
                listener.forget(identity);
            }
        }
    }

    async fn stop(mut self) {
        self.keep_only(&BTreeMap::new()).await;
        if let Some(listener) = self.listener {
            listener.close().await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_fleet_is_spread_over_the_interval_and_a_small_one_begins_at_once() {
        let delay = |bus, buses| first_delay(Duration::from_secs(10), bus, buses).as_millis();
        assert_eq!(
            [0, 9, 15, 505, 999].map(|bus| delay(bus, 1000)),
            [0, 0, 100, 5000, 9900]
        );
        assert_eq!(delay(3, 4), 0);
    }
}
