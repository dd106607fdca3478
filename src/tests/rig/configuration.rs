//! The text of a configuration file, for simulated meters.

use tempfile::TempDir;

use crate::config::Config;
use crate::simulator::{Line, Meter};

/// The name that [`entries`] gives a meter: `m` and its address.
pub fn name_of(meter: &Meter) -> String {
    format!("m{}", meter.address())
}

/// The meters of one link, each with `extra` keys. Unless those give an interval, it is 50 ms.
pub fn entries(link: &str, meters: &[Meter], extra: &str) -> String {
    let has_interval = extra.replace("_interval:", "").contains("interval:");
    let interval = if has_interval { "" } else { "interval: 50ms," };
    let mut text = String::new();
    for meter in meters {
        let name = name_of(meter);
        let driver = meter.driver();
        let address = meter.address();
        text += &format!(
            "  - {{name: {name}, driver: {driver}, link: {link}, address: {address}, \
             unit_id: {address}, {interval} {extra}}}\n"
        );
    }
    text
}

/// Links and meters for one simulated line. Unless `link_keys` give a pause, there is none.
pub fn bus(line: &Line, link_keys: &str, meters: &[Meter], extra: &str) -> String {
    let url = line.url();
    let has_pause = link_keys.contains("pause:");
    let pause = if has_pause { "" } else { "pause: 0ms," };
    let entries = entries("bus", meters, extra);
    format!("links:\n  bus: {{url: \"{url}\", {pause} {link_keys}}}\nmeters:\n{entries}")
}

/// Reads `text` as a file in `folder`. Unless it has a `gateway` section, it gets one, in UTC.
pub fn config(folder: &TempDir, text: &str) -> Result<Config, String> {
    let head = if text.contains("gateway:") {
        ""
    } else {
        "gateway: {name: test, timezone: UTC}\n"
    };
    let path = folder.path().join("test.yaml");
    Config::parse(&format!("{head}{text}"), &path).map_err(|problems| problems.to_string())
}
