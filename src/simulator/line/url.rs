//! Link URLs, as the meters' side reads them.

use std::fmt;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::str::FromStr;

use super::framing::Framing;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Transport {
    Serial,
    Tcp,
    Udp,
    Gprs,
    Modem,
}

struct Scheme {
    name: &'static str,
    transport: Transport,
    framing: Framing,
}

#[rustfmt::skip]
const SCHEMES: &[Scheme] = &[
    Scheme { name: "rtu",          transport: Transport::Serial, framing: Framing::Rtu },
    Scheme { name: "ascii",        transport: Transport::Serial, framing: Framing::Ascii },
    Scheme { name: "rtu+tcp",      transport: Transport::Tcp,    framing: Framing::Rtu },
    Scheme { name: "ascii+tcp",    transport: Transport::Tcp,    framing: Framing::Ascii },
    Scheme { name: "tcp",          transport: Transport::Tcp,    framing: Framing::Mbap },
    Scheme { name: "rtu+udp",      transport: Transport::Udp,    framing: Framing::Rtu },
    Scheme { name: "gprs",         transport: Transport::Gprs,   framing: Framing::Rtu },
    Scheme { name: "rtu+listen",   transport: Transport::Modem,  framing: Framing::Rtu },
    Scheme { name: "ascii+listen", transport: Transport::Modem,  framing: Framing::Ascii },
];

/// The place that asks for a new pseudo-terminal.
pub(super) const PTY: &str = "pty";
/// The port that asks for any free one.
const ANY_PORT: u16 = 0;

#[derive(Clone, Debug)]
pub struct LinkUrl {
    scheme: &'static str,
    pub(super) transport: Transport,
    pub(super) framing: Framing,
    /// A path, `pty`, or `host:port`.
    pub(super) place: String,
    query: String,
}

impl LinkUrl {
    /// Whether the link is for `call` rather than `serve`.
    pub fn calls_in(&self) -> bool {
        matches!(self.transport, Transport::Gprs | Transport::Modem)
    }

    /// The link of line `index` (from 0) among several: the next port, or the path with a number.
    pub fn of_line(&self, index: usize) -> Result<Self, String> {
        let place = match self.transport {
            Transport::Serial if self.place != PTY => format!("{}{}", self.place, index + 1),
            Transport::Tcp | Transport::Udp => self.place_ports_further(index)?,
            Transport::Serial | Transport::Gprs | Transport::Modem => self.place.clone(),
        };
        Ok(Self {
            place,
            ..self.clone()
        })
    }

    fn place_ports_further(&self, count: usize) -> Result<String, String> {
        match host_and_port(&self.place) {
            Some((host, first_port)) if first_port != ANY_PORT => {
                let port = u16::try_from(usize::from(first_port) + count)
                    .map_err(|_| format!("{self}: too few ports are left for these lines"))?;
                Ok(format!("{host}:{port}"))
            }
            _ => Ok(self.place.clone()),
        }
    }

    pub(super) fn parameter(&self, key: &str) -> Option<&str> {
        for pair in self.query.split('&') {
            if let Some((name, value)) = pair.split_once('=')
                && name == key
            {
                return Some(value);
            }
        }
        None
    }

    /// IPv4 comes first, because a gateway on `localhost` seldom listens on `::1`.
    pub(super) async fn socket_address(&self) -> io::Result<SocketAddr> {
        let addresses = tokio::net::lookup_host(&self.place).await?;
        addresses
            .min_by_key(SocketAddr::is_ipv6)
            .ok_or_else(|| io::Error::other("the host has no address"))
    }

    /// `url` is the text as it was given, for the error.
    fn check_place(&self, url: &str) -> Result<(), String> {
        let scheme = self.scheme;
        if self.transport == Transport::Serial {
            let is_device = self.place.starts_with('/') || self.place.starts_with("COM");
            if is_device || self.place == PTY {
                return Ok(());
            }
            return Err(format!(
                "`{url}` names neither `pty` nor a device, as in {scheme}:///tmp/meter"
            ));
        }
        let Some((_, port)) = host_and_port(&self.place) else {
            return Err(format!(
                "`{url}` needs a host and a port, as in {scheme}://127.0.0.1:4001"
            ));
        };
        if port == ANY_PORT && self.calls_in() {
            return Err(format!(
                "`{url}` needs the port that the gateway listens on"
            ));
        }
        Ok(())
    }
}

/// Where to find a socket that is bound to `address`, which may be a wildcard.
pub(super) fn reachable(address: SocketAddr) -> SocketAddr {
    if !address.ip().is_unspecified() {
        return address;
    }
    match address {
        SocketAddr::V4(_) => (Ipv4Addr::LOCALHOST, address.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::LOCALHOST, address.port()).into(),
    }
}

fn host_and_port(place: &str) -> Option<(&str, u16)> {
    let (host, port) = place.rsplit_once(':')?;
    match port.parse() {
        Ok(port) if !host.is_empty() => Some((host, port)),
        _ => None,
    }
}

fn unknown_scheme(url: &str) -> String {
    let known: Vec<String> = SCHEMES
        .iter()
        .map(|scheme| format!("{}://", scheme.name))
        .collect();
    format!("`{url}` starts with none of {}", known.join(", "))
}

impl FromStr for LinkUrl {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let Some((name, rest)) = url.split_once("://") else {
            return Err(unknown_scheme(url));
        };
        let Some(scheme) = SCHEMES.iter().find(|scheme| scheme.name == name) else {
            return Err(unknown_scheme(url));
        };
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let link = Self {
            scheme: scheme.name,
            transport: scheme.transport,
            framing: scheme.framing,
            place: place.into(),
            query: query.into(),
        };
        link.check_place(url)?;
        Ok(link)
    }
}

impl fmt::Display for LinkUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}://{}", self.scheme, self.place)?;
        if !self.query.is_empty() {
            write!(f, "?{}", self.query)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn third_line(url: &str) -> Result<String, String> {
        let link: LinkUrl = url.parse()?;
        Ok(link.of_line(2)?.to_string())
    }

    #[test]
    fn several_lines_get_their_own_ports_or_paths_but_call_one_gateway() {
        for (first, third) in [
            ("tcp://[::1]:4001", "tcp://[::1]:4003"),
            ("rtu+udp://127.0.0.1:0", "rtu+udp://127.0.0.1:0"),
            ("rtu:///tmp/bus?baud=1200", "rtu:///tmp/bus3?baud=1200"),
            ("gprs://127.0.0.1:5030", "gprs://127.0.0.1:5030"),
        ] {
            assert_eq!(third_line(first).unwrap(), third);
        }
        assert!(third_line("tcp://127.0.0.1:65534").is_err());
    }

    #[test]
    fn incomplete_urls_are_refused() {
        for url in [
            "",
            "pty",
            "udp://127.0.0.1:1",
            "rtu://",
            "rtu://127.0.0.1:1",
            "tcp://localhost",
            "gprs://localhost:0",
        ] {
            assert!(url.parse::<LinkUrl>().is_err(), "{url}");
        }
    }
}
