//! A running link. One that listens has a bus for each caller, and any other has one bus.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use crate::collector::{self, BusHandle, CommandSender, Context, MeterOnBus, MeterSettings};
use crate::config::Link;
use crate::link::{CallListener, Line, LinkSettings, LinkStats, Tracer};
use crate::live::LiveLink;

/// `None` on a link that the gateway dials.
pub type Caller = Option<Vec<u8>>;

pub fn meters_by_caller(link: &Link) -> BTreeMap<Caller, Vec<Arc<MeterSettings>>> {
    let mut buses: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for meter in &link.meters {
        buses
            .entry(meter.caller.clone())
            .or_default()
            .push(meter.clone());
    }
    buses
}

struct RunningBus {
    meters: Vec<Arc<MeterSettings>>,
    handle: BusHandle,
}

pub struct RunningLink {
    pub settings: LinkSettings,
    pub listener: Option<CallListener>,
    stats: Arc<LinkStats>,
    tracer: Option<Tracer>,
    started: Instant,
    buses: HashMap<Caller, RunningBus>,
}

impl RunningLink {
    pub fn new(settings: LinkSettings, tracer: Option<Tracer>) -> Self {
        Self {
            settings,
            listener: None,
            stats: Arc::default(),
            tracer,
            started: Instant::now(),
            buses: HashMap::new(),
        }
    }

    pub async fn listen(&mut self) -> Result<(), String> {
        let listening = CallListener::listen(
            self.settings.clone(),
            self.stats.clone(),
            self.tracer.clone(),
        );
        let listener = listening.await?;
        let name = &self.settings.name;
        tracing::info!("link {name} listens on {}", listener.address);
        self.listener = Some(listener);
        Ok(())
    }

    /// Shows why its port could not be opened, and keeps trying.
    pub fn listen_when_free(&mut self, cause: String) {
        tracing::error!("{cause}; it will be tried again");
        self.stats.figures().fault = Some(cause);
        self.listener = CallListener::when_free(
            self.settings.clone(),
            self.stats.clone(),
            self.tracer.clone(),
        );
    }

    pub fn live(&self) -> LiveLink {
        LiveLink {
            name: self.settings.name.clone(),
            url: self.settings.url.to_string(),
            stats: self.stats.clone(),
            started: self.started,
        }
    }

    /// `None` while the caller has no bus.
    pub fn commands(&self, caller: &Caller) -> Option<CommandSender> {
        Some(self.buses.get(caller)?.handle.commands())
    }

    pub fn start_bus(
        &mut self,
        caller: Caller,
        meters: Vec<MeterOnBus>,
        context: Context,
    ) -> CommandSender {
        let calls = match (&self.listener, &caller) {
            (Some(listener), Some(identity)) => Some(listener.expect(identity)),
            _ => None,
        };
        let line = Line::new(
            self.settings.clone(),
            self.stats.clone(),
            self.tracer.clone(),
        );
        let bus = RunningBus {
            meters: meters.iter().map(|meter| meter.settings.clone()).collect(),
            handle: collector::start(line, calls, meters, context),
        };
        let commands = bus.handle.commands();
        self.buses.insert(caller, bus);
        commands
    }

    /// Stops every bus that is not wanted just as it is.
    pub async fn keep_only(&mut self, wanted: &BTreeMap<Caller, Vec<Arc<MeterSettings>>>) {
        let changed: Vec<_> = self
            .buses
            .extract_if(|caller, bus| wanted.get(caller) != Some(&bus.meters))
            .collect();
        for (caller, bus) in changed {
            bus.handle.stop().await;
            if !wanted.contains_key(&caller)
                && let (Some(listener), Some(identity)) = (&self.listener, &caller)
            {
                listener.forget(identity);
            }
        }
    }

    pub async fn stop(mut self) {
        self.keep_only(&BTreeMap::new()).await;
        if let Some(listener) = self.listener {
            listener.close().await;
        }
    }
}
