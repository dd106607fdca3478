//! Reads and checks the user's files, giving each part its own settings type.

mod conflicts;
mod file;
mod links;
mod meter_list;
mod meters;
mod node;
mod outputs;
mod profile;
mod report;
mod scalars;
mod section;
pub mod text;

#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::collector::MeterSettings;
use crate::link::LinkSettings;
use crate::model::Units;
use crate::outputs::http::HttpSettings;
use crate::outputs::modbus::ModbusSettings;
use crate::outputs::mqtt::MqttSettings;
pub use meters::AdHoc;
pub use report::Problems;
use report::Report;
pub use scalars::Length;
use section::{Given, Read};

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

#[derive(Debug)]
pub struct Link {
    pub settings: LinkSettings,
    pub shard: u32,
    pub meters: Vec<Arc<MeterSettings>>,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, Problems> {
        let text = text::read(path).map_err(Problems::one)?;
        Self::parse(&text, path)
    }

    /// `path` names the text in messages, and relative paths start at its folder.
    pub fn parse(text: &str, path: &Path) -> Result<Self, Problems> {
        let mut report = Report::new(path);
        let file = node::parse_yaml(text, &mut report)
            .and_then(|root| file::File::read(&root, &mut report));
        let config =
            file.map(|file| assemble(file, path.parent().unwrap_or(Path::new("")), &mut report));
        report
            .conclude(config)
            .map(|(config, warnings)| Self { warnings, ..config })
    }

    pub fn meters(&self) -> impl Iterator<Item = (&Link, &Arc<MeterSettings>)> {
        self.links
            .iter()
            .flat_map(|link| link.meters.iter().map(move |meter| (link, meter)))
    }

    pub fn meter(&self, name: &str) -> Result<(&Link, &Arc<MeterSettings>), String> {
        let found = self.meters().find(|(_, meter)| *meter.info.name == *name);
        found.ok_or_else(|| {
            crate::model::names::unknown(
                "meter",
                name,
                self.meters().map(|(_, meter)| &*meter.info.name),
            )
        })
    }
}

fn assemble(mut file: file::File, folder: &Path, report: &mut Report) -> Config {
    let gateway = file
        .gateway
        .take()
        .map(|section| section.value)
        .unwrap_or_default();
    let units = gateway.units.get().map(|units| Units {
        energy: units.energy.or_default(),
        pressure: units.pressure.or_default(),
    });
    let defaults = meters::Defaults {
        zone: gateway.timezone.get().map(|zone| zone.0.clone()),
        retention: gateway.retention.get().and_then(|retention| retention.0),
        control_enabled: file
            .control
            .get()
            .is_some_and(|control| control.enabled.or_default()),
        modbus_port: file
            .modbus
            .get()
            .and_then(|modbus| modbus.listen.get())
            .map(|listen| listen.0.port()),
        folder: folder.to_owned(),
    };
    let mut links = links::Links::new(file.links.take(), &defaults, report);
    let mut meters = meters::Meters::new(&defaults);
    for meter in file.meters.take().into_iter().flat_map(|list| list.value) {
        meters.add(&meter, &mut links, report);
    }
    if let Some(list) = &file.meters_file {
        meter_list::read(
            &folder.join(&list.value.0),
            &list.place,
            report,
            |meter, report| meters.add(meter, &mut links, report),
        );
    }
    let outputs = outputs::Outputs::new(&file, &gateway, units.unwrap_or_default(), folder, report);
    conflicts::check_ports(&file, &links, report);
    Config {
        data_dir: folder.join(gateway.data_dir.get().map_or("data", |path| &path.0)),
        retention: defaults.retention,
        units: units.unwrap_or_default(),
        shard: gateway.shard.or_default(),
        links: links.finish(report),
        modbus: outputs.modbus,
        mqtt: outputs.mqtt,
        http: outputs.http,
        warnings: Vec::new(),
    }
}

pub fn schema() -> schemars::Schema {
    schemars::schema_for!(file::File)
}

pub fn profile_schema() -> schemars::Schema {
    schemars::schema_for!(profile::ProfileFile)
}
