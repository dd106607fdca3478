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

const SCHEMES: [(&str, Transport, Framing); 9] = [
    ("rtu", Transport::Serial, Framing::Rtu),
    ("ascii", Transport::Serial, Framing::Ascii),
    ("rtu+tcp", Transport::Tcp, Framing::Rtu),
    ("ascii+tcp", Transport::Tcp, Framing::Ascii),
    ("tcp", Transport::Tcp, Framing::Mbap),
    ("rtu+udp", Transport::Udp, Framing::Rtu),
    ("gprs", Transport::Gprs, Framing::Rtu),
    ("rtu+listen", Transport::Modem, Framing::Rtu),
    ("ascii+listen", Transport::Modem, Framing::Ascii),
];

/// The place that asks for a new pseudo-terminal.
pub(super) const PTY: &str = "pty";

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
        let place = match (self.transport, host_and_port(&self.place)) {
            (Transport::Serial, _) if self.place != PTY => format!("{}{}", self.place, index + 1),
            (Transport::Tcp | Transport::Udp, Some((host, first @ 1..))) => {
                let port = u16::try_from(usize::from(first) + index);
                format!(
                    "{host}:{}",
                    port.map_err(|_| format!("{self}: too few ports are left for these lines"))?
                )
            }
            _ => self.place.clone(),
        };
        Ok(Self {
            place,
            ..self.clone()
        })
    }

    pub(super) fn parameter(&self, key: &str) -> Option<&str> {
        self.query
            .split('&')
            .find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))
    }

    /// IPv4 comes first, because a gateway on `localhost` seldom listens on `::1`.
    pub(super) async fn socket_address(&self) -> io::Result<SocketAddr> {
        let addresses = tokio::net::lookup_host(&self.place).await?;
        addresses
            .min_by_key(SocketAddr::is_ipv6)
            .ok_or_else(|| io::Error::other("the host has no address"))
    }
}

/// Where to find a socket that is bound to `address`, which may be a wildcard.
pub(super) fn reachable(address: SocketAddr) -> SocketAddr {
    match address {
        _ if !address.ip().is_unspecified() => address,
        SocketAddr::V4(_) => (Ipv4Addr::LOCALHOST, address.port()).into(),
        SocketAddr::V6(_) => (Ipv6Addr::LOCALHOST, address.port()).into(),
    }
}

fn host_and_port(place: &str) -> Option<(&str, u16)> {
    let (host, port) = place
        .rsplit_once(':')
        .filter(|(host, _)| !host.is_empty())?;
    Some((host, port.parse().ok()?))
}

impl FromStr for LinkUrl {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let (name, rest) = url.split_once("://").unwrap_or_default();
        let (scheme, transport, framing) = SCHEMES
            .into_iter()
            .find(|(scheme, ..)| *scheme == name)
            .ok_or_else(|| {
                format!(
                    "`{url}` starts with none of {}",
                    SCHEMES
                        .map(|(scheme, ..)| format!("{scheme}://"))
                        .join(", ")
                )
            })?;
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let link = Self {
            scheme,
            transport,
            framing,
            place: place.into(),
            query: query.into(),
        };
        match (transport, host_and_port(place)) {
            (Transport::Serial, _)
                if place == PTY || place.starts_with('/') || place.starts_with("COM") =>
            {
                Ok(link)
            }
            (Transport::Serial, _) => Err(format!(
                "`{url}` names neither `pty` nor a device, as in {scheme}:///tmp/meter"
            )),
            (_, None) => Err(format!(
                "`{url}` needs a host and a port, as in {scheme}://127.0.0.1:4001"
            )),
            (_, Some((_, 0))) if link.calls_in() => Err(format!(
                "`{url}` needs the port that the gateway listens on"
            )),
            _ => Ok(link),
        }
    }
}

impl fmt::Display for LinkUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let separator = if self.query.is_empty() { "" } else { "?" };
        write!(
            f,
            "{}://{}{separator}{}",
            self.scheme, self.place, self.query
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn third_line(url: &str) -> Result<String, String> {
        Ok(url.parse::<LinkUrl>()?.of_line(2)?.to_string())
    }

    #[test]
    fn several_lines_get_their_own_ports_or_paths_but_call_one_gateway() {
        assert_eq!(third_line("tcp://[::1]:4001").unwrap(), "tcp://[::1]:4003");
        assert_eq!(
            third_line("rtu+udp://127.0.0.1:0").unwrap(),
            "rtu+udp://127.0.0.1:0"
        );
        assert_eq!(
            third_line("rtu:///tmp/bus?baud=1200").unwrap(),
            "rtu:///tmp/bus3?baud=1200"
        );
        assert_eq!(
            third_line("gprs://127.0.0.1:5030").unwrap(),
            "gprs://127.0.0.1:5030"
        );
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
