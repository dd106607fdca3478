//! Archives, from a simulated meter into the store.

mod disturbances;
mod downloads;
mod obstacles;
mod service;
mod usb_files;

use super::rig::{Rig, Site, bus, serve};
use crate::model::Archive;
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

async fn all_hourly_records_arrive(rig: &Rig, meters: &[Meter]) {
    for meter in meters {
        rig.holds(meter, Archive::Hourly, &[]).await;
    }
}
