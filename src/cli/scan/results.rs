//! Writes what a scan has found in forms that the gateway reads.

use serde_json::{Value, json};

use super::findings::Finding;
use crate::cli::failure::Failure;
use crate::cli::local_zone::local_zone_name;
use crate::cli::output::{Format, Output};
use crate::link::LinkUrl;
use crate::model::command::Found;
use crate::tables::{Cell, Table};

const LOWEST_UNIT_ID: u8 = 1;
const HIGHEST_UNIT_ID: u8 = 247;

pub fn write(findings: &[Finding], output: &Output) -> Result<(), Failure> {
    if output.format() == Format::Table {
        return output.write_bytes(configuration(findings).as_bytes());
    }
    output.write(findings.iter().map(json_of), || meter_list(findings))
}

fn json_of(finding: &Finding) -> Value {
    let device = &finding.device;
    json!({
        "address": device.address,
        "driver": device.driver,
        "model": device.model,
        "serial": device.serial,
        "link": finding.url.to_string(),
    })
}

/// These columns make a `meters_file`. A device of none of the families is left out.
fn meter_list(findings: &[Finding]) -> Table {
    let mut table = Table::with_header(&["name", "driver", "link", "address", "serial", "comment"]);
    for Finding { url, device } in findings {
        let Some(driver) = &device.driver else {
            continue;
        };
        table.rows.push(vec![
            Cell::Text(name_of(device)),
            Cell::text(driver),
            Cell::text(url),
            Cell::text(device.address),
            Cell::optional_text(device.serial.as_ref()),
            Cell::optional_text(device.model.as_ref()),
        ]);
    }
    table
}

fn name_of(device: &Found) -> String {
    let kind = device.driver.as_deref().unwrap_or("device");
    format!("{kind}-{}", device.address)
}

/// A whole configuration, which runs as it is.
fn configuration(findings: &[Finding]) -> String {
    let mut urls: Vec<&LinkUrl> = Vec::new();
    let mut meters = String::new();
    for Finding { url, device } in findings {
        let known_index = urls.iter().position(|known| *known == url);
        let index = known_index.unwrap_or(urls.len());
        if known_index.is_none() {
            urls.push(url);
        }
        meters += &meter_line(device, &link_name(index));
    }

    let mut links = String::new();
    for (index, url) in urls.iter().enumerate() {
        let quoted_url = json!(url.to_string());
        links += &format!("  {}:\n    url: {quoted_url}\n", link_name(index));
    }

    let zone = local_zone_name();
    format!(
        "gateway:\n  timezone: {zone}  # of the meters' clocks: check it\n\n\
         links:\n{links}\n\
         meters:\n{meters}\n\
         modbus:\n  listen: 127.0.0.1:5020\n\
         http:\n  listen: 127.0.0.1:8080\n"
    )
}

fn link_name(index: usize) -> String {
    format!("bus{}", index + 1)
}

/// A device of none of the families needs a profile first, and so stands in a comment.
fn meter_line(device: &Found, link: &str) -> String {
    let name = name_of(device);
    let address = device.address;
    let unit_id = address.clamp(LOWEST_UNIT_ID, HIGHEST_UNIT_ID);
    if let Some(driver) = &device.driver
        && let Some(model) = &device.model
    {
        let quoted_serial = json!(device.serial);
        return format!(
            "  - {{name: {name}, driver: {driver}, link: {link}, address: {address}, \
             serial: {quoted_serial}, unit_id: {unit_id}}}  # {model}\n"
        );
    }
    format!(
        "  # - {{name: {name}, driver: modbus, profile: device.yaml, link: {link}, \
         address: {address}, unit_id: {unit_id}}}\n"
    )
}
