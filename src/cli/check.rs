//! `heatgate check`.

use super::config_file::ConfigFile;
use super::failure::Failure;
use super::output::{print, print_with};
use crate::collector::MeterSettings;
use crate::config::{Config, Link};
use crate::tables::{Cell, Table, write_text};
use crate::wire::greeting;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// Also list the meters as they were understood
    #[arg(long)]
    list: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    for warning in &config.warnings {
        eprintln!("warning: {warning}");
    }
    if args.list {
        print_with(|out| write_text(&meter_table(&config), out))?;
    }
    print(format!(
        "ok: meters: {}; links: {}; outputs: {}\n",
        config.meters().count(),
        config.links.len(),
        output_names(&config)
    ))
}

fn meter_table(config: &Config) -> Table {
    let mut table = Table::with_header(&[
        "name", "driver", "link", "caller", "address", "serial", "unit_id", "interval", "timezone",
        "archives", "labels",
    ]);
    for (link, meter) in config.meters() {
        table.rows.push(meter_row(link, meter));
    }
    table
}

fn meter_row(link: &Link, meter: &MeterSettings) -> Vec<Cell> {
    let info = &meter.info;
    let serial = meter.target.serial.as_deref();
    let labels = info.labels.iter();
    vec![
        Cell::text(&info.name),
        Cell::text(info.driver),
        Cell::text(&link.settings.url),
        Cell::optional_text(meter.caller.as_deref().map(greeting::shown)),
        Cell::from(meter.target.address.map(f64::from)),
        Cell::optional_text(serial.map(|serial| serial.trim_start_matches('0'))),
        Cell::from(info.unit_id.map(|unit_id| f64::from(unit_id.get()))),
        Cell::text(format!("{:?}", info.interval)),
        Cell::optional_text(info.zone.iana_name()),
        Cell::list(&info.archives),
        Cell::list(labels.map(|(key, value)| format!("{key}={value}"))),
    ]
}

fn output_names(config: &Config) -> String {
    let mut names = Vec::new();
    if config.modbus.is_some() {
        names.push("modbus");
    }
    if config.mqtt.is_some() {
        names.push("mqtt");
    }
    if config.http.is_some() {
        names.push("http");
    }
    if names.is_empty() {
        return "none".into();
    }
    names.join(", ")
}
