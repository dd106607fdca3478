//! The running lines, each with its meters.

use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::args::Args;
use super::{callers, meters};
use crate::cli::failure::Failure;
use crate::simulator::{self, Clock, Faults, Line, LinkUrl, Meter};

pub struct Fleet {
    pub clock: Clock,
    pub sites: Vec<Site>,
}

/// One line and the meters on it.
pub struct Site {
    pub line: Line,
    /// The identity with which it calls the gateway; `None` where it waits for the gateway.
    pub caller: Option<String>,
    meters: Vec<Meter>,
}

impl Fleet {
    pub async fn start(args: &Args, link: &LinkUrl, clock: Clock) -> Result<Self, Failure> {
        let faults: Faults = args.fault.join(",").parse().map_err(Failure::usage)?;
        let lines = meters::of_each_line(args, &clock).map_err(Failure::usage)?;
        let mut sites = Vec::new();
        for (index, meters) in lines.into_iter().enumerate() {
            let faults = faults_of_line(&faults, index);
            sites.push(Site::start(args, link, index, meters, faults).await?);
        }
        Ok(Self { clock, sites })
    }

    pub fn meters(&self) -> impl Iterator<Item = &Meter> {
        self.sites.iter().flat_map(|site| &site.meters)
    }

    /// Changes the faults that are named, on every line.
    pub fn change_faults(&self, changes: &str) -> Result<(), String> {
        let current = match self.sites.first() {
            Some(site) => site.line.faults(),
            None => Faults::default(),
        };
        let faults = current.with(changes)?;
        for (index, site) in self.sites.iter().enumerate() {
            site.line.set_faults(faults_of_line(&faults, index));
        }
        Ok(())
    }

    /// What is running, and what to do next.
    pub fn hint(&self, zone: &TimeZone) -> String {
        let meters = self.meters().count();
        let lines = self.sites.len();
        let mut hint = format!(
            "Simulating {meters} meter(s) on {lines} line(s); Ctrl-C stops, `help` lists commands."
        );
        if let Some(site) = self.sites.first()
            && let Some(next_step) = site.hint(zone)
        {
            hint.push('\n');
            hint.push_str(&next_step);
        }
        hint
    }
}

impl Site {
    /// `index` counts the lines from 0.
    async fn start(
        args: &Args,
        link: &LinkUrl,
        index: usize,
        meters: Vec<Meter>,
        faults: Faults,
    ) -> Result<Self, Failure> {
        let url = if args.lines == 1 {
            link.to_string()
        } else {
            link.of_line(index).map_err(Failure::usage)?.to_string()
        };
        if !link.calls_in() {
            let line = simulator::serve(&url, meters.clone(), faults).await;
            return Ok(Self {
                line: line.map_err(Failure::failed)?,
                caller: None,
                meters,
            });
        }
        let caller = callers::of_line(args, link, index).map_err(Failure::usage)?;
        let identity = caller.identity.clone();
        let line = simulator::call(&url, meters.clone(), caller, faults).await;
        Ok(Self {
            line: line.map_err(Failure::failed)?,
            caller: Some(identity),
            meters,
        })
    }

    /// What is printed for the line once it is ready.
    pub fn description(&self) -> Value {
        let mut meters = Vec::new();
        for meter in &self.meters {
            meters.push(json!({
                "driver": meter.driver(),
                "address": meter.address(),
                "serial": meter.live().serial,
            }));
        }
        json!({"url": self.line.url(), "caller": self.caller, "meters": meters})
    }

    fn hint(&self, zone: &TimeZone) -> Option<String> {
        let meter = self.meters.first()?;
        let url = self.line.url();
        if let Some(caller) = &self.caller {
            return Some(format!("Calling {url} as {caller}."));
        }
        let driver = meter.driver();
        let address = meter.address();
        let zone = zone.iana_name().unwrap_or("UTC");
        Some(format!(
            "Try: heatgate read --link '{url}' --driver {driver} --address {address} \
             --timezone {zone}"
        ))
    }
}

/// With one seed for all, every line would fail at the same request.
fn faults_of_line(faults: &Faults, index: usize) -> Faults {
    Faults {
        seed: faults.seed.wrapping_add(index as u64),
        ..faults.clone()
    }
}
