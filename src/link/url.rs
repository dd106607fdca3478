//! The one notation for links, in the configuration and on the command line.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;
use std::time::Duration;

use super::SerialOptions;
use crate::model::names::unknown;
use crate::wire::Framing;

const SCHEMES: [&str; 9] = [
    "rtu",
    "ascii",
    "rtu+tcp",
    "ascii+tcp",
    "rtu+udp",
    "tcp",
    "gprs",
    "rtu+listen",
    "ascii+listen",
];
const MODBUS_TCP_PORT: u16 = 502;
const DEFAULT_BAUD: u32 = 9600;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Endpoint {
    Serial(String),
    /// A host and a port. The name is looked up again at each connection.
    Tcp(String),
    Udp(String),
    Gprs(SocketAddr),
    Modems(SocketAddr),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkUrl {
    pub framing: Framing,
    pub endpoint: Endpoint,
    pub serial: SerialOptions,
}

impl LinkUrl {
    pub fn is_listening(&self) -> bool {
        matches!(self.endpoint, Endpoint::Gprs(_) | Endpoint::Modems(_))
    }

    pub fn is_serial(&self) -> bool {
        matches!(self.endpoint, Endpoint::Serial(_))
    }

    pub fn is_gprs(&self) -> bool {
        matches!(self.endpoint, Endpoint::Gprs(_))
    }

    pub fn baud(&self) -> u32 {
        self.serial.baud.unwrap_or(DEFAULT_BAUD)
    }

    /// The time that `count` characters take on the meter's line.
    pub fn character_time(&self, count: usize) -> Duration {
        let bits = count as f64 * f64::from(self.serial.character_bits());
        Duration::from_secs_f64(bits / f64::from(self.baud()))
    }
}

impl Endpoint {
    pub fn listen_address(&self) -> Option<SocketAddr> {
        match self {
            Self::Gprs(address) | Self::Modems(address) => Some(*address),
            Self::Serial(_) | Self::Tcp(_) | Self::Udp(_) => None,
        }
    }

    /// Whether both listen on one port, where one address may cover the other.
    pub fn shares_port_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Gprs(a), Self::Gprs(b)) | (Self::Modems(a), Self::Modems(b)) => {
                a == b || (a.port() == b.port() && a.port() != 0)
            }
            _ => false,
        }
    }
}

/// Whether it has the `user:password@` of other URLs. A serial port's path may hold an `@`.
fn has_credentials(text: &str) -> bool {
    let rest = text.split_once("://").map_or(text, |(_, rest)| rest);
    rest.contains('@') && !rest.starts_with('/')
}

impl FromStr for LinkUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Every other error repeats a part of the text.
        if has_credentials(text) {
            return Err(
                "a link URL takes no user name or password; leave out all before `@`".into(),
            );
        }
        let Some((scheme, rest)) = text.trim().split_once("://") else {
            return Err(format!(
                "`{text}` is no link URL; \
                 write it as rtu:///dev/ttyUSB0?baud=9600 or rtu+tcp://192.0.2.7:4001"
            ));
        };
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let scheme = scheme.to_ascii_lowercase();
        let url = Self {
            framing: framing_of(&scheme),
            endpoint: endpoint_of(&scheme, place)?,
            serial: SerialOptions::from_query(query)?,
        };
        if !url.is_serial() && url.serial.has_more_than_baud() {
            return Err(
                "a network link takes only `baud`; set the rest in the converter itself".into(),
            );
        }
        Ok(url)
    }
}

fn framing_of(scheme: &str) -> Framing {
    match scheme {
        "tcp" => Framing::Mbap,
        "gprs" => Framing::Gprs { inner_crc: true },
        "ascii" | "ascii+tcp" | "ascii+listen" => Framing::Ascii,
        _ => Framing::Rtu,
    }
}

fn endpoint_of(scheme: &str, place: &str) -> Result<Endpoint, String> {
    match scheme {
        "rtu" | "ascii" => serial_path(place, scheme).map(Endpoint::Serial),
        "rtu+tcp" | "ascii+tcp" => host_and_port(place, None).map(Endpoint::Tcp),
        "tcp" => host_and_port(place, Some(MODBUS_TCP_PORT)).map(Endpoint::Tcp),
        "rtu+udp" => host_and_port(place, None).map(Endpoint::Udp),
        "gprs" => listen_address(place).map(Endpoint::Gprs),
        "rtu+listen" | "ascii+listen" => listen_address(place).map(Endpoint::Modems),
        _ => Err(unknown("kind of link", scheme, SCHEMES)),
    }
}

fn serial_path(place: &str, scheme: &str) -> Result<String, String> {
    let ends_with_port = place
        .rsplit_once(':')
        .is_some_and(|(_, port)| port.parse::<u16>().is_ok());
    if ends_with_port && !place.starts_with('/') {
        return Err(format!(
            "`{place}` looks like a network address; write {scheme}+tcp://{place}"
        ));
    }
    if place.starts_with("dev/") {
        return Err(format!(
            "a device path needs a third slash: {scheme}:///{place}"
        ));
    }
    if place.is_empty() {
        return Err(format!(
            "name the port, as in {scheme}:///dev/ttyUSB0 or {scheme}://COM3"
        ));
    }
    Ok(place.to_owned())
}

fn host_and_port(place: &str, default_port: Option<u16>) -> Result<String, String> {
    let place = place.trim_end_matches('/');
    let wrong =
        || format!("`{place}` is not a host and a port from 1 to 65535, as in 192.0.2.7:4001");
    // The colons of an IPv6 address come before its closing bracket.
    let (host, port) = match place.rsplit_once(':') {
        Some((host, port)) if !place.ends_with(']') => (host, port.parse().map_err(|_| wrong())?),
        _ => (place, default_port.ok_or_else(wrong)?),
    };
    if port == 0 || host.is_empty() || host.contains(['/', ' ', '@']) {
        return Err(wrong());
    }
    Ok(format!("{}:{port}", host.to_lowercase()))
}

fn listen_address(place: &str) -> Result<SocketAddr, String> {
    place
        .trim_end_matches('/')
        .parse()
        .map_err(|_| format!("`{place}` is no address to listen on, as in 0.0.0.0:5030"))
}

impl fmt::Display for LinkUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let framing = match self.framing {
            Framing::Ascii => "ascii",
            _ => "rtu",
        };
        match &self.endpoint {
            Endpoint::Serial(path) => write!(f, "{framing}://{path}")?,
            Endpoint::Tcp(place) if self.framing == Framing::Mbap => write!(f, "tcp://{place}")?,
            Endpoint::Tcp(place) => write!(f, "{framing}+tcp://{place}")?,
            Endpoint::Udp(place) => write!(f, "{framing}+udp://{place}")?,
            Endpoint::Gprs(address) => write!(f, "gprs://{address}")?,
            Endpoint::Modems(address) => write!(f, "{framing}+listen://{address}")?,
        }
        let query = self.serial.query();
        if !query.is_empty() {
            write!(f, "?{query}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_link_reads_back_as_written() {
        for text in [
            "rtu:///dev/ttyUSB0?baud=9600&parity=none&stop_bits=2",
            "rtu://COM3",
            "ascii:///dev/ttyUSB0?baud=19200&data_bits=7&dtr=false&rts=true",
            "rtu+tcp://host:4001?baud=1200",
            "ascii+tcp://[::1]:4001",
            "rtu+udp://host:4001",
            "tcp://host:502",
            "gprs://0.0.0.0:5030",
            "rtu+listen://0.0.0.0:5031",
            "ascii+listen://0.0.0.0:5031",
        ] {
            assert_eq!(text.parse::<LinkUrl>().unwrap().to_string(), text);
        }
        let without_port: LinkUrl = "tcp://host".parse().unwrap();
        assert_eq!(without_port.to_string(), "tcp://host:502");
    }

    #[test]
    fn the_error_for_a_mistyped_url_says_what_to_write() {
        for (text, advice) in [
            ("rtu://dev/ttyUSB0", "rtu:///dev/ttyUSB0"),
            ("rtu://192.0.2.7:4001", "rtu+tcp://192.0.2.7:4001"),
            ("rtu:///dev/ttyS0?buad=9600", "`baud`"),
            ("rtu:///dev/ttyS0?stop_bits=3", "1 or 2"),
            ("rtu+tcp://host", "a host and a port"),
            ("rtu+tpc://host:1", "`rtu+tcp`"),
        ] {
            let error = text.parse::<LinkUrl>().unwrap_err();
            assert!(error.contains(advice), "{text}: {error}");
        }
    }
}
