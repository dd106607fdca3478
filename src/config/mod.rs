//! Reads and checks the user's files, giving each part its own settings type.
//!
//! A file's bytes become text (`text`), the text a tree (`yaml`, `meter_list`), the tree sections
//! of typed values (`section`, `file`), and the sections settings (`links`, `meters`, `outputs`).
//! Each step notes what is wrong in one `Report` and goes on, so that the user sees all at once.

mod ad_hoc;
mod conflicts;
mod defaults;
pub mod families;
mod file;
mod link_keys;
mod links;
mod meter_keys;
mod meter_list;
mod meters;
mod mqtt;
mod node;
mod notation;
mod outputs;
mod ports;
mod profile;
mod profile_file;
mod report;
mod scalars;
mod section;
mod shared_keys;
pub mod text;
mod variables;
mod yaml;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use ad_hoc::AdHoc;
pub use links::Link;
pub use report::Problems;
pub use scalars::Length;

use crate::collector::MeterSettings;
use crate::model::Units;
use crate::model::names::unknown;
use crate::outputs::http::HttpSettings;
use crate::outputs::modbus::ModbusSettings;
use crate::outputs::mqtt::MqttSettings;
use defaults::Defaults;
use file::{File, GatewaySection};
use links::Links;
use meters::Meters;
use outputs::Outputs;
use report::Report;
use scalars::TextKey;
use section::OptionalKey;

const DEFAULT_DATA_DIR: &str = "data";

#[derive(Debug)]
pub struct Config {
    pub data_dir: PathBuf,
    pub retention: Option<Duration>,
    pub units: Units,
    /// The one that this process runs.
    pub shard: u32,
    /// Of all shards.
    pub links: Vec<Link>,
    pub modbus: Option<ModbusSettings>,
    pub mqtt: Option<MqttSettings>,
    pub http: Option<HttpSettings>,
    pub warnings: Vec<String>,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, Problems> {
        let text = text::read(path).map_err(Problems::one)?;
        Self::parse(&text, path)
    }

    /// `path` names the text in messages, and relative paths start at its folder.
    pub fn parse(text: &str, path: &Path) -> Result<Self, Problems> {
        let mut report = Report::new(path);
        let Some(file) = yaml::read(text, &mut report) else {
            return Err(report.into_problems());
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut config = assemble(&file, folder, &mut report);
        config.warnings = report.conclude()?;
        Ok(config)
    }

    pub fn meters(&self) -> impl Iterator<Item = (&Link, &Arc<MeterSettings>)> {
        self.links
            .iter()
            .flat_map(|link| link.meters.iter().map(move |meter| (link, meter)))
    }

    pub fn meter(&self, name: &str) -> Result<(&Link, &Arc<MeterSettings>), String> {
        for (link, meter) in self.meters() {
            if *meter.info.name == *name {
                return Ok((link, meter));
            }
        }
        let names = self.meters().map(|(_, meter)| &*meter.info.name);
        Err(unknown("meter", name, names))
    }
}

fn assemble(file: &File, folder: &Path, report: &mut Report) -> Config {
    let no_keys = GatewaySection::default();
    let gateway = file.gateway.get().unwrap_or(&no_keys);
    let defaults = Defaults::new(file, gateway, folder, report);

    let links = links_with_meters(file, &defaults, report);
    let outputs = Outputs::new(file, gateway, &defaults, report);
    ports::check(file, links.all(), report);

    let data_dir = gateway.data_dir.text().unwrap_or(DEFAULT_DATA_DIR);
    Config {
        data_dir: folder.join(data_dir),
        retention: defaults.retention,
        units: defaults.units,
        shard: gateway.shard.or_default(),
        links: links.finish(report),
        modbus: outputs.modbus,
        mqtt: outputs.mqtt,
        http: outputs.http,
        warnings: Vec::new(),
    }
}

fn links_with_meters(file: &File, defaults: &Defaults, report: &mut Report) -> Links {
    let mut links = Links::new(defaults);
    if let Some(sections) = file.links.get() {
        for (name, section) in sections.iter() {
            links.add_named(name, section, report);
        }
    }

    let mut meters = Meters::new(defaults);
    if let Some(sections) = file.meters.get() {
        for section in sections {
            meters.add(section, &mut links, report);
        }
    }
    if let Some(list) = &file.meters_file {
        let path = defaults.folder.join(&list.value.0);
        meter_list::read(&path, &list.location, report, |section, report| {
            meters.add(section, &mut links, report);
        });
    }
    links
}

pub fn schema() -> schemars::Schema {
    schemars::schema_for!(File)
}

pub fn profile_schema() -> schemars::Schema {
    schemars::schema_for!(profile_file::ProfileFile)
}
