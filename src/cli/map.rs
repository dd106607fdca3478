//! `heatgate map`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::Failure;
use super::output::{Format, Output};
use crate::config::Config;
use crate::model::Units;
use crate::outputs::modbus::map::{self, Tag};
use crate::tables::Table;

#[derive(clap::Args)]
pub struct Args {
    /// List the tags of this configuration's meters, and which shard and port serves each
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Only this meter
    #[arg(long, value_name = "NAME", requires = "config")]
    meter: Option<String>,
    /// With --config, list the archive blocks too
    #[arg(long)]
    history: bool,
    #[command(flatten)]
    output: Output,
}

fn describe(tag: &Tag) -> Map<String, Value> {
    let Tag {
        name,
        function,
        address,
        kind,
        registers,
        unit,
        note,
        ..
    } = tag;
    let row = json!({"name": name, "function": function, "address": address, "type": kind, "registers": registers, "unit": unit, "note": note});
    row.as_object().cloned().unwrap_or_default()
}

fn of_meters(config: &Config, args: &Args) -> Result<Vec<Map<String, Value>>, Failure> {
    let modbus = config.modbus.as_ref().ok_or(Failure::usage(
        "this configuration has no `modbus` section, so it serves no tags",
    ))?;
    args.meter
        .iter()
        .try_for_each(|name| config.meter(name).map(drop))
        .map_err(Failure::usage)?;
    let mut rows = Vec::new();
    for (link, meter) in config.meters().filter(|(_, meter)| {
        args.meter
            .as_ref()
            .is_none_or(|name| *meter.info.name == **name)
    }) {
        let info = &meter.info;
        let Some(unit_id) = info.unit_id else {
            eprintln!(
                "warning: `{}` has no `unit_id`, so it is not served",
                info.name
            );
            continue;
        };
        let tags = map::tags(config.units, Some(info)).into_iter();
        for tag in tags.filter(|tag| {
            tag.point.is_none_or(|point| meter.can_have(point))
                && (args.history || tag.address < map::HISTORY[0].1)
        }) {
            let place = json!({
                "tag": format!("{}.{}", info.name, tag.name), "meter": info.name, "shard": link.shard,
                "port": info.modbus_port.unwrap_or(modbus.listen.port()), "unit_id": unit_id,
            });
            let mut row = place.as_object().cloned().unwrap_or_default();
            row.extend(describe(&tag));
            if args.output.format() != Format::Table {
                row.insert("word_order".into(), json!(modbus.word_order));
            }
            rows.push(row);
        }
    }
    Ok(rows)
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let rows = match &args.config {
        Some(path) => of_meters(&Config::load(path).map_err(Failure::usage)?, args)?,
        None => map::tags(Units::default(), None)
            .iter()
            .map(describe)
            .collect(),
    };
    args.output.write(&rows, || Table {
        header: rows
            .first()
            .into_iter()
            .flat_map(|row| row.keys().cloned())
            .collect(),
        rows: rows
            .iter()
            .map(|row| row.values().map(Into::into).collect())
            .collect(),
    })
}
