//! `heatgate check`.

use super::output::print;
use super::{ConfigFile, Failure};
use crate::tables::{Cell, Table};
use crate::wire::greeting::shown;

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
    config
        .warnings
        .iter()
        .for_each(|warning| eprintln!("warning: {warning}"));
    if args.list {
        let mut table = Table::with_header(&[
            "name", "driver", "link", "caller", "address", "serial", "unit_id", "interval",
            "timezone", "archives", "labels",
        ]);
        table.rows.extend(config.meters().map(|(link, meter)| {
            let (info, target) = (&meter.info, &meter.target);
            vec![
                Cell::text(&info.name),
                Cell::text(info.driver),
                Cell::text(&link.settings.url),
                Cell::list(meter.caller.as_deref().map(shown)),
                target.address.map(f64::from).into(),
                Cell::list(
                    target
                        .serial
                        .as_deref()
                        .map(|serial| serial.trim_start_matches('0')),
                ),
                info.unit_id.map(|unit| f64::from(unit.get())).into(),
                Cell::text(format!("{:?}", info.interval)),
                Cell::list(info.zone.iana_name()),
                Cell::list(&info.archives),
                Cell::list(
                    info.labels
                        .iter()
                        .map(|(key, value)| format!("{key}={value}")),
                ),
            ]
        }));
        print(table.text())?;
    }
    let outputs = [
        ("modbus", config.modbus.is_some()),
        ("mqtt", config.mqtt.is_some()),
        ("http", config.http.is_some()),
    ];
    let outputs: Vec<_> = outputs
        .into_iter()
        .filter(|(_, on)| *on)
        .map(|(name, _)| name)
        .collect();
    let outputs = if outputs.is_empty() {
        "none".into()
    } else {
        outputs.join(", ")
    };
    print(format!(
        "ok: meters: {}; links: {}; outputs: {outputs}\n",
        config.meters().count(),
        config.links.len()
    ))
}
