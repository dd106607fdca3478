//! What two meters, links or servers cannot share.

use std::collections::HashMap;
use std::hash::Hash;
use std::net::SocketAddr;

use super::file::{File, Meter};
use super::links::Links;
use super::report::{Place, Report};
use super::section::Given;
use crate::collector::MeterSettings;
use crate::link::Endpoint;
use crate::model::{MeterName, UnitId};
use crate::wire::request::is_for_anyone;

/// Who claimed something first, and where.
type Owner = (String, Place);
/// A link, and the caller on it.
type Bus = (usize, Option<Vec<u8>>);

#[derive(Default)]
pub struct Claims {
    names: HashMap<MeterName, Owner>,
    /// By shard and port: each shard has a server of its own.
    units: HashMap<(u32, Option<u16>, UnitId), Owner>,
    addresses: HashMap<(Bus, u8), Owner>,
    serials: HashMap<(Bus, &'static str, String), Owner>,
    /// The first meter of each bus, and its address.
    buses: HashMap<Bus, (Owner, Option<u8>)>,
}

/// The earlier owner, if there is one.
fn claim<K: Hash + Eq>(
    claims: &mut HashMap<K, Owner>,
    key: K,
    name: &str,
    place: &Place,
) -> Option<Owner> {
    let earlier = claims.get(&key).cloned();
    claims
        .entry(key)
        .or_insert_with(|| (name.into(), place.clone()));
    earlier
}

impl Claims {
    pub fn name(&mut self, meter: &Meter, report: &mut Report) {
        if let Some(name) = &meter.name
            && let Some((_, first)) = claim(&mut self.names, name.value.clone(), "", &name.place)
        {
            report.error(
                &name.place,
                format!(
                    "the name `{}` is used at {first} too; give each meter its own",
                    name.value
                ),
            );
        }
    }

    pub fn places(
        &mut self,
        meter: &Meter,
        settings: &MeterSettings,
        link: usize,
        shard: u32,
        report: &mut Report,
    ) {
        let (name, bus) = (&settings.info.name, (link, settings.caller.clone()));
        if let Some(unit) = &meter.unit_id
            && let Some((other, first)) = claim(
                &mut self.units,
                (shard, settings.info.modbus_port, unit.value),
                name,
                &unit.place,
            )
        {
            report.error(
                &unit.place,
                format!(
                    "unit id {} is that of `{other}` ({first}) too; choose another, or another `modbus_port`",
                    unit.value.get()
                ),
            );
        }
        if let Some(serial) = &meter.serial
            && let key = (
                bus.clone(),
                settings.family.name,
                serial.value.0.trim_start_matches('0').to_owned(),
            )
            && let Some((other, first)) = claim(&mut self.serials, key, name, &serial.place)
        {
            report.error(
                &serial.place,
                format!("`{other}` ({first}) has this serial number on the same bus; list the meter once"),
            );
        }
        let Some(place) = meter
            .address
            .as_ref()
            .map(|address| &address.place)
            .or(meter.serial.as_ref().map(|serial| &serial.place))
        else {
            return;
        };
        let address = settings.target.address;
        if let Some(address) = address
            && let Some((other, first)) =
                claim(&mut self.addresses, (bus.clone(), address), name, place)
        {
            return report.error(
                place,
                format!("`{other}` ({first}) has address {address} on the same bus; two meters cannot share one"),
            );
        }
        match self.buses.get(&bus) {
            Some(((other, first), theirs))
                if [address, *theirs].into_iter().flatten().any(is_for_anyone) =>
            {
                report.error(place, format!("addresses 0 and 254 are for the only meter on a bus, and `{other}` ({first}) shares this one; use their own addresses"));
            }
            Some(_) => {}
            None => {
                _ = self
                    .buses
                    .insert(bus, ((name.to_string(), place.clone()), address))
            }
        }
    }
}

/// A serial port or a listening port belongs to one shard's machine, and a converter to all.
pub fn check_ports(file: &File, links: &Links, report: &mut Report) {
    let mut endpoints = HashMap::new();
    let mut listening: Vec<(Option<u32>, bool, SocketAddr, String, Place)> = Vec::new();
    let modbus = file.modbus.get().and_then(|modbus| modbus.listen.as_ref());
    let servers = [
        ("the Modbus server", modbus),
        (
            "the HTTP server",
            file.http.get().and_then(|http| http.listen.as_ref()),
        ),
    ];
    listening.extend(servers.into_iter().filter_map(|(name, listen)| {
        listen.map(|listen| {
            (
                None,
                true,
                listen.value.0,
                name.into(),
                listen.place.clone(),
            )
        })
    }));
    if let Some(modbus) = modbus {
        let ports: std::collections::BTreeSet<_> = links
            .all
            .iter()
            .flat_map(|link| &link.value.meters)
            .filter_map(|meter| meter.info.modbus_port)
            .collect();
        listening.extend(ports.into_iter().map(|port| {
            (
                None,
                true,
                (modbus.value.0.ip(), port).into(),
                format!("`modbus_port: {port}`"),
                modbus.place.clone(),
            )
        }));
    }
    for link in &links.all {
        let (name, shard) = (
            format!("link `{}`", link.value.settings.name),
            link.value.shard,
        );
        let key = match link.value.settings.url.endpoint.clone() {
            Endpoint::Gprs(address) | Endpoint::Modems(address) => {
                let is_tcp = matches!(link.value.settings.url.endpoint, Endpoint::Modems(_));
                listening.push((Some(shard), is_tcp, address, name, link.place.clone()));
                continue;
            }
            Endpoint::Serial(path) => (
                Some(shard),
                Endpoint::Serial(
                    std::fs::canonicalize(&path).map_or(path, |real| real.display().to_string()),
                ),
            ),
            other => (None, other),
        };
        if let Some((other, first)) = claim(&mut endpoints, key, &name, &link.place) {
            report.error(
                &link.place,
                format!("{name} names the same port as {other} ({first}); put all of its meters on one link"),
            );
        }
    }
    for (index, (shard, is_tcp, address, name, place)) in listening.iter().enumerate() {
        let clashes =
            |(their_shard, theirs_is_tcp, theirs, ..): &&(Option<u32>, bool, SocketAddr, _, _)| {
                (shard.is_none() || their_shard.is_none() || shard == their_shard)
                    && (is_tcp, address.port()) == (theirs_is_tcp, theirs.port())
                    && address.port() != 0
                    && (address.ip() == theirs.ip()
                        || address.ip().is_unspecified()
                        || theirs.ip().is_unspecified())
            };
        if let Some((.., other, first)) = listening[..index].iter().find(clashes) {
            report.error(
                place,
                format!("{name} listens on the same port as {other} ({first}); choose another"),
            );
        }
    }
}
