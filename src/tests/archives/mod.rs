//! Archives, from a simulated meter into the store.

mod clocks;
mod contradictions;
mod disturbances;
mod downloads;
mod mending;
mod months;
mod obstacles;
mod service;
mod usb_files;

use super::rig::{Rig, Site, bus, eventually, expect, serve};
use crate::model::{Archive, Record};
use crate::simulator::{Line, Meter};

/// The keys of a meter whose only slow work is its hourly archive.
const HOURLY: &str = "archives: [hourly], settings_interval: never";

/// One meter of each family on one line, and a gateway that reads them with `extra` keys.
async fn five_on_a_bus(site: &Site, history_hours: u32, extra: &str) -> (Vec<Meter>, Line, Rig) {
    let meters = site.five(history_hours);
    let line = serve("rtu+tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "timeout: 40ms", &meters, extra)).await;
    (meters, line, rig)
}

/// One meter, named `m1`, and a gateway that reads it with these `keys`.
async fn alone(meter: &Meter, keys: &str) -> (Line, Rig) {
    let meters = std::slice::from_ref(meter);
    let line = serve("rtu+tcp", meters, "").await;
    let rig = Rig::start(&with_api(&line, meter, keys)).await;
    (line, rig)
}

async fn restarted(rig: Rig, line: &Line, meter: &Meter, keys: &str) -> Rig {
    rig.restart(&with_api(line, meter, keys)).await
}

fn with_api(line: &Line, meter: &Meter, keys: &str) -> String {
    let bus = bus(line, "timeout: 40ms", std::slice::from_ref(meter), keys);
    format!("http: {{listen: \"127.0.0.1:0\"}}\n{bus}")
}

/// Waits until the store has so many records of `m1`, and they all pass `check`.
async fn stored(
    rig: &Rig,
    archive: Archive,
    count: usize,
    check: impl Fn(&Record) -> bool,
) -> Vec<Record> {
    eventually(async || {
        let records = rig.records("m1", archive).await;
        expect(records.len() == count, format!("{} records", records.len()))?;
        match records.iter().find(|record| !check(record)) {
            Some(record) => Err(format!("{record:?}")),
            None => Ok(records),
        }
    })
    .await
}

async fn all_hourly_records_arrive(rig: &Rig, meters: &[Meter]) {
    for meter in meters {
        rig.holds(meter, Archive::Hourly, &[]).await;
    }
}
