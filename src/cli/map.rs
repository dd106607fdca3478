//! `heatgate map`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::config_file::load_config;
use super::failure::Failure;
use super::output::{Format, Output};
use crate::collector::MeterSettings;
use crate::config::Config;
use crate::model::Units;
use crate::outputs::modbus::map::{self, Tag};
use crate::tables::{Cell, Table};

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

/// The keys are the table's columns, in their order.
type Row = Map<String, Value>;

pub fn run(args: &Args) -> Result<(), Failure> {
    let rows = match &args.config {
        Some(path) => tag_list(&load_config(path)?, args)?,
        None => register_map(),
    };
    args.output.write(&rows, || table_of(&rows))
}

/// What every unit id serves.
fn register_map() -> Vec<Row> {
    let tags = map::tags(Units::default(), None);
    tags.iter().map(describe).collect()
}

fn tag_list(config: &Config, args: &Args) -> Result<Vec<Row>, Failure> {
    let Some(modbus) = &config.modbus else {
        return Err(Failure::usage(
            "this configuration has no `modbus` section, so it serves no tags",
        ));
    };
    let meters = match &args.meter {
        Some(name) => vec![config.meter(name).map_err(Failure::usage)?],
        None => config.meters().collect(),
    };
    let mut rows = Vec::new();
    for (link, meter) in meters {
        let name = &meter.info.name;
        let Some(unit_id) = meter.info.unit_id else {
            eprintln!("warning: `{name}` has no `unit_id`, so it is not served");
            continue;
        };
        let port = meter.info.modbus_port.unwrap_or(modbus.listen.port());
        for tag in tags_of(meter, config.units, args) {
            let mut row = Row::new();
            row.insert("tag".into(), json!(format!("{name}.{}", tag.name)));
            row.insert("meter".into(), json!(name));
            row.insert("shard".into(), json!(link.shard));
            row.insert("port".into(), json!(port));
            row.insert("unit_id".into(), json!(unit_id));
            row.extend(describe(&tag));
            if args.output.format() != Format::Table {
                row.insert("word_order".into(), json!(modbus.word_order));
            }
            rows.push(row);
        }
    }
    Ok(rows)
}

fn tags_of(meter: &MeterSettings, units: Units, args: &Args) -> Vec<Tag> {
    let mut tags = map::tags(units, Some(&meter.info));
    tags.retain(|tag| tag.point.is_none_or(|point| meter.can_have(point)));
    if !args.history {
        tags.retain(|tag| tag.address < map::START_OF_HISTORY);
    }
    tags
}

fn describe(tag: &Tag) -> Row {
    let mut row = Row::new();
    row.insert("name".into(), json!(tag.name));
    row.insert("function".into(), json!(tag.function));
    row.insert("address".into(), json!(tag.address));
    row.insert("type".into(), json!(tag.data_type));
    row.insert("registers".into(), json!(tag.registers));
    row.insert("unit".into(), json!(tag.unit));
    row.insert("note".into(), json!(tag.note));
    row
}

fn table_of(rows: &[Row]) -> Table {
    let mut table = Table::default();
    if let Some(first) = rows.first() {
        table.header = first.keys().cloned().collect();
    }
    for row in rows {
        table.rows.push(row.values().map(Cell::from).collect());
    }
    table
}
