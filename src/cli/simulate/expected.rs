//! The file of `--expected`: what a correct reader finds in each meter, as JSON lines.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde_json::{Map, json};

use crate::simulator::Meter;

const ARCHIVES: [&str; 4] = ["hourly", "daily", "monthly", "yearly"];

pub fn write<'a>(path: &Path, meters: impl Iterator<Item = &'a Meter>) -> Result<(), String> {
    write_lines(path, meters).map_err(|cause| format!("{}: {cause}", path.display()))
}

fn write_lines<'a>(path: &Path, meters: impl Iterator<Item = &'a Meter>) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for meter in meters {
        writeln!(file, "{}", contents(meter))?;
    }
    file.flush()
}

fn contents(meter: &Meter) -> serde_json::Value {
    let live = meter.live();
    let mut records = Map::new();
    for archive in ARCHIVES {
        records.insert(archive.into(), json!(meter.records(archive)));
    }
    let mut contents = json!({
        "driver": meter.driver(),
        "address": meter.address(),
        "serial": live.serial,
        "live": live,
    });
    // Moved in, since `json!` would copy every record.
    contents["records"] = records.into();
    contents["events"] = json!(meter.events());
    contents["changes"] = meter.changes().into();
    contents
}
