//! The running links and their buses. A reload restarts only the buses whose link or meters differ.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;

use super::directory::{Destination, Directory};
use super::link::{RunningLink, meters_by_caller};
use super::served_meter::ServedMeter;
use crate::collector::{self, Context, MeterOnBus, MeterSettings};
use crate::config::{Config, Link};
use crate::link::{LinkSettings, Tracer};
use crate::live::{ArchiveEnds, Fleet, LiveMeter, Problems, Snapshot};
use crate::model::MeterName;
use crate::model::command::Operator;

/// Each further bus begins this much later, as far as the intervals allow.
const STAGGER: Duration = Duration::from_millis(20);

pub struct Buses {
    context: Context,
    tracer: Option<Tracer>,
    links: HashMap<String, RunningLink>,
    meters: HashMap<MeterName, ServedMeter>,
    directory: Arc<Directory>,
}

/// The listening links that were opened for a new configuration, by name.
pub type NewListeners = HashMap<String, RunningLink>;

/// A listening link runs even with no meter, so that it can list who calls.
fn own_links(config: &Config) -> impl Iterator<Item = &Link> {
    config.links.iter().filter(|link| {
        let has_work = !link.meters.is_empty() || link.settings.url.is_listening();
        link.shard == config.shard && has_work
    })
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

    pub fn meters(&self) -> Vec<ServedMeter> {
        self.meters.values().cloned().collect()
    }

    pub fn address_of(&self, link: &str) -> Option<SocketAddr> {
        Some(self.links.get(link)?.listener.as_ref()?.address)
    }

    /// Opens the ports that no running link has yet, so that a configuration can be refused before
    /// anything stops.
    pub async fn listen(&self, config: &Config) -> Result<NewListeners, String> {
        let mut opened = HashMap::new();
        for Link { settings, .. } in own_links(config) {
            if settings.url.is_listening() && !self.holds_port_of(settings) {
                let mut link = RunningLink::new(settings.clone(), self.tracer.clone());
                link.listen().await?;
                opened.insert(settings.name.clone(), link);
            }
        }
        Ok(opened)
    }

    fn holds_port_of(&self, settings: &LinkSettings) -> bool {
        let endpoint = &settings.url.endpoint;
        self.links
            .values()
            .any(|running| running.settings.url.endpoint.shares_port_with(endpoint))
    }

    pub async fn apply(&mut self, config: &Config, listeners: NewListeners) {
        // All that goes is stopped first: a port may pass from one link to another.
        self.stop_changed(config).await;
        self.start_links(config, listeners).await;
        self.renew_fleet(config);
        self.start_buses(config);
    }

    async fn stop_changed(&mut self, config: &Config) {
        let wanted: HashMap<_, _> = own_links(config)
            .map(|link| (&link.settings.name, link))
            .collect();
        for (name, mut running) in std::mem::take(&mut self.links) {
            match wanted.get(&name) {
                Some(link) if link.settings == running.settings => {
                    running.keep_only(&meters_by_caller(link)).await;
                    self.links.insert(name, running);
                }
                _ => running.stop().await,
            }
        }
    }

    async fn start_links(&mut self, config: &Config, mut listeners: NewListeners) {
        for Link { settings, .. } in own_links(config) {
            if self.links.contains_key(&settings.name) {
                continue;
            }
            let link = match listeners.remove(&settings.name) {
                Some(listening) => listening,
                None => self.start_link(settings).await,
            };
            self.links.insert(settings.name.clone(), link);
        }
    }

    /// If it listens, its port was this gateway's own until a moment ago.
    async fn start_link(&self, settings: &LinkSettings) -> RunningLink {
        let mut link = RunningLink::new(settings.clone(), self.tracer.clone());
        if settings.url.is_listening()
            && let Err(error) = link.listen().await
        {
            link.listen_when_free(error);
        }
        link
    }

    fn renew_fleet(&mut self, config: &Config) {
        let mut earlier = std::mem::take(&mut self.meters);
        let mut meters = Vec::new();
        let mut links = Vec::new();
        for link in own_links(config) {
            links.push(self.links[&link.settings.name].live());
            for settings in &link.meters {
                let name = &settings.info.name;
                let live = carried_over(settings, earlier.remove(name));
                meters.push(live.clone());
                let settings = settings.clone();
                self.meters
                    .insert(name.clone(), ServedMeter { settings, live });
            }
        }
        let elsewhere = config
            .meters()
            .filter(|(link, _)| link.shard != config.shard)
            .map(|(_, meter)| meter.info.name.clone())
            .collect();
        self.context
            .live
            .set_fleet(Fleet::new(meters, links, elsewhere));
    }

    fn start_buses(&mut self, config: &Config) {
        let mut wanted = Vec::new();
        for link in own_links(config) {
            for (caller, meters) in meters_by_caller(link) {
                wanted.push((&link.settings.name, caller, meters));
            }
        }
        let count = wanted.len() as u32;
        let now = self.context.clocks.now().instant;
        let mut destinations = HashMap::new();
        for (number, (link, caller, meters)) in (0..).zip(wanted) {
            let Some(link) = self.links.get_mut(link) else {
                continue;
            };
            let on_bus = |settings: &Arc<MeterSettings>| MeterOnBus {
                settings: settings.clone(),
                live: self.meters[&settings.info.name].live.clone(),
                first_poll: now + first_delay(settings.info.interval, number, count),
            };
            let bus = match link.commands(&caller) {
                Some(running) => running,
                None => link.start_bus(
                    caller,
                    meters.iter().map(on_bus).collect(),
                    self.context.clone(),
                ),
            };
            for (place, meter) in meters.iter().enumerate() {
                let bus = bus.clone();
                destinations.insert(meter.info.name.clone(), Destination { bus, place });
            }
        }
        self.directory.replace(destinations);
    }

    pub async fn stop(&mut self) {
        join_all(self.links.drain().map(|(_, link)| link.stop())).await;
    }
}

/// Polls are spread over the interval, so that a restart does not hit every link at once.
fn first_delay(interval: Duration, bus: u32, buses: u32) -> Duration {
    collector::whole_beats(interval.min(STAGGER * buses) * bus / buses)
}

/// A meter that is still the same device keeps its last reading.
fn carried_over(settings: &MeterSettings, earlier: Option<ServedMeter>) -> Arc<LiveMeter> {
    let Some(earlier) = earlier else {
        return LiveMeter::new(settings.info.clone());
    };
    if *earlier.settings == *settings {
        return earlier.live;
    }
    let live = LiveMeter::new(settings.info.clone());
    if is_same_device(&earlier.settings, settings) {
        let kept = Snapshot {
            archived: ArchiveEnds::default(),
            problems: Problems::default(),
            ..Snapshot::clone(&earlier.live.snapshot())
        };
        live.update(|snapshot| *snapshot = kept);
    }
    live
}

fn is_same_device(a: &MeterSettings, b: &MeterSettings) -> bool {
    a.family == b.family
        && a.target == b.target
        && a.caller == b.caller
        && a.info.link == b.info.link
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
