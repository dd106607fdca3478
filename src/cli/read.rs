//! `heatgate read`.

use serde::Deserialize;
use serde_json::Value;

use super::failure::Failure;
use super::meter_args::MeterArgs;
use super::output::Output;
use crate::link::Tracer;
use crate::model::command::Command;
use crate::model::{Fault, Point, Units};
use crate::tables::{Cell, Table};

/// The keys of a reading that stand above its values, each with its unit.
const HEAD_KEYS: [(&str, &str); 6] = [
    ("meter", ""),
    ("model", ""),
    ("serial", ""),
    ("time", ""),
    ("meter_time", ""),
    ("clock_offset", "s"),
];

#[derive(clap::Args)]
pub struct Args {
    /// Show the vendor's own values in the table too; JSON always has them
    #[arg(long)]
    vendor: bool,
    #[command(flatten)]
    meter: MeterArgs,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let mut meter = args.meter.reach(tracer).await?;
    let reading = meter.command::<Value>(Command::Read).await;
    meter.hang_up().await;
    let reading = reading?;
    args.output
        .write([&reading], || table_of(&reading, args.vendor))
}

/// `reading` is JSON as the API gives it, since it may have come from there.
fn table_of(reading: &Value, with_vendor: bool) -> Table {
    let mut table = Table::with_header(&["name", "value", "unit", "quality"]);
    for (key, unit) in HEAD_KEYS {
        if !reading[key].is_null() {
            table.rows.push(row(key, &reading[key], unit, ""));
        }
    }
    add_values(&mut table, reading);
    add_alarms_and_faults(&mut table, reading);
    if with_vendor && let Some(vendor_values) = reading["vendor"].as_object() {
        for (name, value) in vendor_values {
            let name = format!("vendor.{name}");
            table.rows.push(row(&name, value, "", ""));
        }
    }
    table
}

fn add_values(table: &mut Table, reading: &Value) {
    let Some(values) = reading["values"].as_object() else {
        return;
    };
    // Only a gateway of another version could give units that do not read back.
    let units = Units::deserialize(&reading["units"]).unwrap_or_default();
    for (name, value) in values {
        let unit = match name.parse::<Point>() {
            Ok(point) => units.name_of(point.quantity()),
            Err(_) => "",
        };
        let quality = reading["quality"][name].as_str().unwrap_or("good");
        table.rows.push(row(name, value, unit, quality));
    }
}

fn add_alarms_and_faults(table: &mut Table, reading: &Value) {
    if let Some(alarms) = reading["alarms"].as_array() {
        for alarm in alarms {
            table.rows.push(row("alarm", alarm, "", ""));
        }
    }
    // Only a gateway of another version could give faults that do not read back.
    let faults = Vec::<Fault>::deserialize(&reading["faults"]).unwrap_or_default();
    for fault in faults {
        let text = Value::String(fault.to_string());
        table.rows.push(row("fault", &text, "", ""));
    }
}

fn row(name: &str, value: &Value, unit: &str, quality: &str) -> Vec<Cell> {
    vec![
        Cell::text(name),
        Cell::from(value),
        Cell::text(unit),
        Cell::text(quality),
    ]
}
