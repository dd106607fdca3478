//! Finds links and servers that want the same port. A serial port or a listening port belongs to
//! one shard's machine, and a converter to all.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use super::conflicts::{Claims, Owner};
use super::file::File;
use super::links::Link;
use super::report::Report;
use super::section::{Located, OptionalKey};
use crate::link::Endpoint;

pub fn check(file: &File, links: &[Located<Link>], report: &mut Report) {
    check_opened_ports(links, report);
    let mut listeners = server_listeners(file, links);
    listeners.extend(links.iter().filter_map(link_listener));
    check_listeners(&listeners, report);
}

fn owner_of(link: &Located<Link>) -> Owner {
    let name = format!("link `{}`", link.value.settings.name);
    Owner::new(name, &link.location)
}

/// What a link opens or connects to.
#[derive(PartialEq, Eq, Hash)]
enum OpenedPort {
    Serial { shard: u32, path: String },
    Converter(Endpoint),
}

fn check_opened_ports(links: &[Located<Link>], report: &mut Report) {
    let mut claims = Claims::default();
    for link in links {
        let port = match &link.value.settings.url.endpoint {
            Endpoint::Gprs(_) | Endpoint::Modems(_) => continue,
            Endpoint::Serial(path) => OpenedPort::Serial {
                shard: link.value.shard,
                path: real_path(path),
            },
            converter => OpenedPort::Converter(converter.clone()),
        };
        let owner = owner_of(link);
        if let Err(earlier) = claims.claim(port, owner.clone()) {
            let message = format!(
                "{} names the same port as {earlier}; put all of its meters on one link",
                owner.name
            );
            report.error(&owner.location, message);
        }
    }
}

/// A device may have several names. One that is not plugged in goes by the name as written.
fn real_path(path: &str) -> String {
    match std::fs::canonicalize(path) {
        Ok(real) => real.display().to_string(),
        Err(_) => path.to_owned(),
    }
}

#[derive(PartialEq)]
enum Transport {
    Tcp,
    Udp,
}

struct Listener {
    owner: Owner,
    /// `None` for a server, which every shard runs.
    shard: Option<u32>,
    transport: Transport,
    address: SocketAddr,
}

impl Listener {
    fn server(owner: Owner, address: SocketAddr) -> Self {
        Self {
            owner,
            shard: None,
            transport: Transport::Tcp,
            address,
        }
    }

    fn clashes_with(&self, other: &Self) -> bool {
        let same_machine =
            self.shard.is_none() || other.shard.is_none() || self.shard == other.shard;
        // Port 0 takes a free one.
        let same_port = self.transport == other.transport
            && self.address.port() == other.address.port()
            && self.address.port() != 0;
        let same_interface = self.address.ip() == other.address.ip()
            || self.address.ip().is_unspecified()
            || other.address.ip().is_unspecified();
        same_machine && same_port && same_interface
    }
}

fn server_listeners(file: &File, links: &[Located<Link>]) -> Vec<Listener> {
    let modbus = file.modbus.get().and_then(|modbus| modbus.listen.as_ref());
    let http = file.http.get().and_then(|http| http.listen.as_ref());
    let mut listeners = Vec::new();
    for (name, listen) in [("the Modbus server", modbus), ("the HTTP server", http)] {
        if let Some(listen) = listen {
            let owner = Owner::new(name, &listen.location);
            listeners.push(Listener::server(owner, listen.value.0));
        }
    }
    if let Some(listen) = modbus {
        for port in further_modbus_ports(links) {
            let owner = Owner::new(format!("`modbus_port: {port}`"), &listen.location);
            let address = SocketAddr::new(listen.value.0.ip(), port);
            listeners.push(Listener::server(owner, address));
        }
    }
    listeners
}

fn further_modbus_ports(links: &[Located<Link>]) -> BTreeSet<u16> {
    let meters = links.iter().flat_map(|link| &link.value.meters);
    meters.filter_map(|meter| meter.info.modbus_port).collect()
}

fn link_listener(link: &Located<Link>) -> Option<Listener> {
    let (transport, address) = match link.value.settings.url.endpoint {
        Endpoint::Gprs(address) => (Transport::Udp, address),
        Endpoint::Modems(address) => (Transport::Tcp, address),
        _ => return None,
    };
    Some(Listener {
        owner: owner_of(link),
        shard: Some(link.value.shard),
        transport,
        address,
    })
}

fn check_listeners(listeners: &[Listener], report: &mut Report) {
    for (index, listener) in listeners.iter().enumerate() {
        let mut before = listeners[..index].iter();
        if let Some(earlier) = before.find(|earlier| listener.clashes_with(earlier)) {
            let message = format!(
                "{} listens on the same port as {}; choose another",
                listener.owner.name, earlier.owner
            );
            report.error(&listener.owner.location, message);
        }
    }
}
