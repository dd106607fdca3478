//! METER: how a command names a meter, and the way to it.

use std::path::PathBuf;
use std::sync::Arc;

use super::Failure;
use super::remote::Remote;
use crate::collector::{Context, Direct, MeterSettings};
use crate::config::{AdHoc, Config};
use crate::link::{CallListener, Line, LinkSettings, LinkStats, Tracer};
use crate::live::Live;
use crate::model::Units;
use crate::model::command::{Answer, Command, CommandError};
use crate::store::Store;

#[derive(clap::Args)]
#[command(next_help_heading = "The meter")]
#[group(skip)]
pub struct Args {
    /// The configuration file that has the meter
    #[arg(
        short,
        long,
        value_name = "FILE",
        requires = "meter",
        conflicts_with = "described",
        required_unless_present = "link"
    )]
    config: Option<PathBuf>,
    /// Its name there
    #[arg(long, value_name = "NAME", requires = "config")]
    meter: Option<String>,
    #[command(flatten)]
    described: Described,
}

#[derive(clap::Args)]
#[group(id = "described", multiple = true)]
struct Described {
    /// Or its link, as in rtu:///dev/ttyUSB0?baud=9600
    #[arg(long, value_name = "URL", requires = "driver")]
    link: Option<String>,
    /// tvk, tmk-n130, karat, vhm-t, piterflow or modbus
    #[arg(long)]
    driver: Option<String>,
    /// Its address on the bus
    #[arg(long, value_name = "N")]
    address: Option<String>,
    /// Its serial number; a vhm-t can be asked by that alone
    #[arg(long, value_name = "S")]
    serial: Option<String>,
    /// Of its clock, as in Europe/Moscow [default: this computer's]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// One of the driver's options
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    option: Vec<(String, String)>,
    /// For the modbus driver: the file that describes the device
    #[arg(long, value_name = "FILE")]
    profile: Option<String>,
    /// On a listening link: whose call to wait for
    #[arg(long, value_name = "ID")]
    caller: Option<String>,
    /// To a reply's first byte, as in 3s
    #[arg(long, value_name = "TIME")]
    timeout: Option<crate::config::Length>,
}

pub fn key_and_value(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(key, value)| (key.into(), value.into()))
        .ok_or("write it as KEY=VALUE".into())
}

/// The zone that this computer is set to, as far as it can be named.
pub fn local_zone_name() -> String {
    let linked = || {
        Some(
            std::fs::read_link("/etc/localtime")
                .ok()?
                .to_str()?
                .split_once("zoneinfo/")?
                .1
                .to_owned(),
        )
    };
    let named = [
        std::env::var("TZ")
            .ok()
            .map(|name| name.trim_start_matches(':').to_owned()),
        linked(),
    ]
    .into_iter()
    .flatten();
    named
        .into_iter()
        .find(|name| jiff::tz::TimeZone::get(name).is_ok())
        .unwrap_or("UTC".into())
}

impl Described {
    fn build(self) -> Result<(LinkSettings, Arc<MeterSettings>), Failure> {
        let name = format!(
            "{}-{}",
            self.driver.as_deref().unwrap_or_default(),
            self.address
                .as_ref()
                .or(self.serial.as_ref())
                .map_or("", String::as_str)
        );
        let name = name
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric(), "-");
        let timezone = self.timezone.unwrap_or_else(local_zone_name);
        let given = [
            ("name", Some(name)),
            ("timezone", Some(timezone)),
            ("link", self.link),
            ("driver", self.driver),
            ("address", self.address),
        ];
        let further = [
            ("serial", self.serial),
            ("profile", self.profile),
            ("caller", self.caller),
        ];
        let keys = given
            .into_iter()
            .chain(further)
            .filter_map(|(key, value)| Some((key, value?)))
            .collect();
        let (link, meter) = AdHoc {
            keys,
            options: self.option,
        }
        .build()
        .map_err(Failure::usage)?;
        Ok((
            LinkSettings {
                timeout: self.timeout.map(|timeout| timeout.0),
                ..link
            },
            meter,
        ))
    }
}

pub enum Way {
    /// On a line that this process has opened, with a store that lives only as long as it does.
    Direct(Box<Direct>, Store),
    /// Through the gateway that holds the bus.
    Gateway(Box<Remote>),
}

pub struct Meter {
    pub settings: Arc<MeterSettings>,
    pub units: Units,
    pub way: Way,
    _switchboard: Option<CallListener>,
}

impl Args {
    pub async fn reach(self, tracer: Option<Tracer>) -> Result<Meter, Failure> {
        let (link, settings, units) = match (self.config, self.meter) {
            (Some(path), Some(name)) => {
                let config = Config::load(&path).map_err(Failure::usage)?;
                let (link, settings) = config.meter(&name).map_err(Failure::usage)?;
                if let Some(remote) = Remote::to_holder_of(&config, link, tracer.is_some())? {
                    return Ok(Meter {
                        settings: settings.clone(),
                        units: config.units,
                        way: Way::Gateway(Box::new(remote)),
                        _switchboard: None,
                    });
                }
                (link.settings.clone(), settings.clone(), config.units)
            }
            _ => self
                .described
                .build()
                .map(|(link, settings)| (link, settings, Units::default()))?,
        };
        let stats = Arc::new(LinkStats::default());
        let mut line = Line::new(link.clone(), stats.clone(), tracer.clone());
        let mut switchboard = None;
        if let Some(caller) = &settings.caller {
            let listening = switchboard.insert(
                CallListener::listen(link, stats, tracer)
                    .await
                    .map_err(Failure::failed)?,
            );
            eprintln!("waiting on {} for the meter to call", listening.address);
            let mut calls = listening.expect(caller);
            while !line.is_reachable() {
                line.answer(
                    calls
                        .recv()
                        .await
                        .ok_or(Failure::failed("the port was closed"))?,
                )
                .await;
            }
        }
        let store = Store::in_memory();
        let direct = Direct::new(
            line,
            (*settings).clone(),
            Context {
                live: Live::new(),
                store: store.clone(),
            },
        );
        Ok(Meter {
            settings,
            units,
            way: Way::Direct(Box::new(direct), store),
            _switchboard: switchboard,
        })
    }
}

impl Meter {
    /// The answer as the API gives it, whichever way it came.
    pub async fn command<T: serde::de::DeserializeOwned>(
        &self,
        command: Command,
    ) -> Result<T, Failure> {
        let info = &self.settings.info;
        let answer = match &self.way {
            Way::Gateway(remote) => remote.command(&info.name, &command).await,
            Way::Direct(direct, _) => direct
                .command(command)
                .await
                .map(|answer: Answer| answer.json(&info.name, info.driver, self.units)),
        };
        serde_json::from_value(answer.map_err(|error| self.failure(error))?)
            .map_err(Failure::failed)
    }

    pub fn failure(&self, error: CommandError) -> Failure {
        let message = format!("{}: {error}", self.settings.info.name);
        if let CommandError::Invalid(_) = error {
            Failure::usage(message)
        } else {
            Failure::failed(message)
        }
    }

    pub async fn leave(self) {
        if let Way::Direct(direct, _) = &self.way {
            direct.hang_up().await;
        }
    }
}
