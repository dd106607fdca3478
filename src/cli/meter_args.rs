//! How a command names a meter: by its name in a configuration, or by describing it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::config_file::load_config;
use super::failure::Failure;
use super::local_zone::local_zone_name;
use super::meter::ReachedMeter;
use super::remote::RemoteLink;
use crate::collector::MeterSettings;
use crate::config::{AdHoc, Length, families};
use crate::link::{LinkSettings, Tracer};
use crate::model::Units;

#[derive(clap::Args)]
#[command(next_help_heading = "The meter")]
#[group(skip)]
pub struct MeterArgs {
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
    #[arg(long, help = families::any())]
    driver: Option<String>,
    /// Its address on the bus
    #[arg(long, value_name = "N")]
    address: Option<String>,
    #[arg(long, value_name = "S", help = serial_help())]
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
    timeout: Option<Length>,
}

fn serial_help() -> String {
    let family = families::any_asked_by_serial();
    format!("Its serial number; a {family} can be asked by that alone")
}

pub fn key_and_value(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, value)) => Ok((key.into(), value.into())),
        None => Err("write it as KEY=VALUE".into()),
    }
}

impl MeterArgs {
    pub async fn reach(self, tracer: Option<Tracer>) -> Result<ReachedMeter, Failure> {
        if let Some(path) = &self.config
            && let Some(name) = &self.meter
        {
            return reach_configured(path, name, tracer).await;
        }
        let (link, settings) = self.described.build()?;
        ReachedMeter::directly(link, settings, Units::default(), tracer).await
    }
}

async fn reach_configured(
    path: &Path,
    name: &str,
    tracer: Option<Tracer>,
) -> Result<ReachedMeter, Failure> {
    let config = load_config(path)?;
    let (link, settings) = config.meter(name).map_err(Failure::usage)?;
    let settings = settings.clone();
    if let Some(remote) = RemoteLink::if_held(&config, link, tracer.as_ref())? {
        return Ok(ReachedMeter::through_gateway(
            remote,
            settings,
            config.units,
        ));
    }
    ReachedMeter::directly(link.settings.clone(), settings, config.units, tracer).await
}

impl Described {
    fn build(self) -> Result<(LinkSettings, Arc<MeterSettings>), Failure> {
        let name = self.meter_name();
        let timezone = self.timezone.unwrap_or_else(local_zone_name);
        let mut keys = vec![("name", name), ("timezone", timezone)];
        let optional_keys = [
            ("link", self.link),
            ("driver", self.driver),
            ("address", self.address),
            ("serial", self.serial),
            ("profile", self.profile),
            ("caller", self.caller),
        ];
        for (key, value) in optional_keys {
            if let Some(value) = value {
                keys.push((key, value));
            }
        }
        let ad_hoc = AdHoc {
            keys,
            options: self.option,
        };
        let (mut link, meter) = ad_hoc.build().map_err(Failure::usage)?;
        link.timeout = self.timeout.map(|timeout| timeout.0);
        Ok((link, meter))
    }

    /// Its driver and its address or serial number, made into a valid name whatever was typed.
    fn meter_name(&self) -> String {
        let driver = self.driver.as_deref().unwrap_or_default();
        let number = self.address.as_deref().or(self.serial.as_deref());
        let name = format!("{driver}-{}", number.unwrap_or_default()).to_lowercase();
        name.replace(|c: char| !c.is_alphanumeric(), "-")
    }
}
