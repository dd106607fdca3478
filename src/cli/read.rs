//! `heatgate read`.

use serde_json::Value;

use super::output::Output;
use super::{Failure, meter};
use crate::link::Tracer;
use crate::model::command::Command;
use crate::model::{Fault, Point, Units};
use crate::tables::{Cell, Table};

#[derive(clap::Args)]
pub struct Args {
    /// Show the vendor's own values in the table too; JSON always has them
    #[arg(long)]
    vendor: bool,
    #[command(flatten)]
    meter: meter::Args,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let meter = args.meter.reach(tracer).await?;
    let reading = meter.command::<Value>(Command::Read).await;
    meter.leave().await;
    let reading = reading?;
    args.output
        .write([&reading], || table(&reading, args.vendor))
}

fn table(reading: &Value, with_vendor: bool) -> Table {
    let units: Units = serde_json::from_value(reading["units"].clone()).unwrap_or_default();
    let mut table = Table::with_header(&["name", "value", "unit", "quality"]);
    let mut add = |name: &str, value: &Value, unit: &str, quality: &str| {
        table.rows.push(vec![
            Cell::text(name),
            value.into(),
            Cell::text(unit),
            Cell::text(quality),
        ])
    };
    for key in [
        "meter",
        "model",
        "serial",
        "time",
        "meter_time",
        "clock_offset",
    ]
    .into_iter()
    .filter(|key| !reading[key].is_null())
    {
        add(
            key,
            &reading[key],
            if key == "clock_offset" { "s" } else { "" },
            "",
        );
    }
    for (name, value) in reading["values"].as_object().into_iter().flatten() {
        add(
            name,
            value,
            name.parse()
                .map_or("", |point: Point| units.name_of(point.quantity())),
            reading["quality"][name].as_str().unwrap_or("good"),
        );
    }
    reading["alarms"]
        .as_array()
        .into_iter()
        .flatten()
        .for_each(|alarm| add("alarm", alarm, "", ""));
    let faults: Vec<Fault> = serde_json::from_value(reading["faults"].clone()).unwrap_or_default();
    faults
        .iter()
        .for_each(|fault| add("fault", &fault.to_string().into(), "", ""));
    for (name, value) in reading["vendor"]
        .as_object()
        .into_iter()
        .flatten()
        .filter(|_| with_vendor)
    {
        add(&format!("vendor.{name}"), value, "", "");
    }
    table
}
