//! The one notation for links, in the configuration and on the command line.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;

use crate::model::names::{named, unknown};
use crate::wire::Framing;

named! {
    pub enum Parity {
        None = "none",
        Even = "even",
        Odd = "odd",
    }
}

/// What is left out comes from the drivers on the link. Behind a converter only `baud` matters, for deadlines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SerialOptions {
    pub baud: Option<u32>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub data_bits: Option<u8>,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
}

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
const DEFAULT_BAUD: u32 = 9600;

impl LinkUrl {
    pub fn is_listening(&self) -> bool {
        matches!(self.endpoint, Endpoint::Gprs(_) | Endpoint::Modems(_))
    }

    pub fn is_serial(&self) -> bool {
        matches!(self.endpoint, Endpoint::Serial(_))
    }

    pub fn baud(&self) -> u32 {
        self.serial.baud.unwrap_or(DEFAULT_BAUD)
    }

    /// The time that `count` characters take on the meter's line.
    pub fn character_time(&self, count: usize) -> std::time::Duration {
        let SerialOptions {
            parity,
            stop_bits,
            data_bits,
            ..
        } = self.serial;
        let parity = u8::from(parity.is_some_and(|parity| parity != Parity::None));
        let bits = 1 + data_bits.unwrap_or(8) + parity + stop_bits.unwrap_or(1);
        std::time::Duration::from_secs_f64(count as f64 * f64::from(bits) / f64::from(self.baud()))
    }
}

impl FromStr for LinkUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text.trim().split_once("://").ok_or_else(|| {
            format!("`{text}` is no link URL; write it as rtu:///dev/ttyUSB0?baud=9600 or rtu+tcp://192.0.2.7:4001")
        })?;
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let scheme = scheme.to_ascii_lowercase();
        let endpoint = match scheme.as_str() {
            "rtu" | "ascii" => serial_port(place, &scheme)?,
            "rtu+tcp" | "ascii+tcp" => Endpoint::Tcp(host_and_port(place, None)?),
            "tcp" => Endpoint::Tcp(host_and_port(place, Some(502))?),
            "rtu+udp" => Endpoint::Udp(host_and_port(place, None)?),
            "gprs" => Endpoint::Gprs(listen_address(place)?),
            "rtu+listen" | "ascii+listen" => Endpoint::Modems(listen_address(place)?),
            _ => return Err(unknown("kind of link", &scheme, SCHEMES)),
        };
        let framing = match scheme.as_str() {
            "tcp" => Framing::Mbap,
            "gprs" => Framing::Gprs { inner_crc: true },
            ascii if ascii.starts_with("ascii") => Framing::Ascii,
            _ => Framing::Rtu,
        };
        let serial = serial_options(query)?;
        if !matches!(endpoint, Endpoint::Serial(_))
            && serial
                != (SerialOptions {
                    baud: serial.baud,
                    ..Default::default()
                })
        {
            return Err(
                "a network link takes only `baud`; set the rest in the converter itself".into(),
            );
        }
        Ok(Self {
            framing,
            endpoint,
            serial,
        })
    }
}

fn serial_port(place: &str, scheme: &str) -> Result<Endpoint, String> {
    if place
        .rsplit_once(':')
        .is_some_and(|(_, port)| port.parse::<u16>().is_ok())
        && !place.starts_with('/')
    {
        Err(format!(
            "`{place}` looks like a network address; write {scheme}+tcp://{place}"
        ))
    } else if place.starts_with("dev/") {
        Err(format!(
            "a device path needs a third slash: {scheme}:///{place}"
        ))
    } else if place.is_empty() {
        Err(format!(
            "name the port, as in {scheme}:///dev/ttyUSB0 or {scheme}://COM3"
        ))
    } else {
        Ok(Endpoint::Serial(place.into()))
    }
}

fn host_and_port(place: &str, default_port: Option<u16>) -> Result<String, String> {
    let place = place.trim_end_matches('/');
    let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|port| *port != 0)),
        None => (place, default_port),
    };
    match port {
        Some(port) if !host.is_empty() && !host.contains(['/', ' ', '@']) => {
            Ok(format!("{}:{port}", host.to_lowercase()))
        }
        _ => Err(format!(
            "`{place}` is not a host and a port from 1 to 65535, as in 192.0.2.7:4001"
        )),
    }
}

fn listen_address(place: &str) -> Result<SocketAddr, String> {
    place
        .trim_end_matches('/')
        .parse()
        .map_err(|_| format!("`{place}` is no address to listen on, as in 0.0.0.0:5030"))
}

fn serial_options(query: &str) -> Result<SerialOptions, String> {
    let mut options = SerialOptions::default();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        let wrong = |allowed: &str| format!("`{pair}` is not possible; {key} is {allowed}");
        let bits = |allowed: [u8; 2]| {
            let bits = value.parse().ok().filter(|bits| allowed.contains(bits));
            bits.ok_or_else(|| wrong(&format!("{} or {}", allowed[0], allowed[1])))
        };
        let level = || match value.to_ascii_lowercase().as_str() {
            "true" | "on" | "high" | "1" => Ok(true),
            "false" | "off" | "low" | "0" => Ok(false),
            _ => Err(wrong("true or false")),
        };
        match key {
            "baud" => {
                let baud = value
                    .parse()
                    .ok()
                    .filter(|baud| (300..=4_000_000).contains(baud));
                options.baud = Some(baud.ok_or_else(|| wrong("300 or more, such as 9600"))?);
            }
            "parity" => {
                options.parity = Some(value.parse().map_err(|_| wrong("none, even or odd"))?)
            }
            "stop_bits" => options.stop_bits = Some(bits([1, 2])?),
            "data_bits" => options.data_bits = Some(bits([7, 8])?),
            "dtr" => options.dtr = Some(level()?),
            "rts" => options.rts = Some(level()?),
            _ => {
                return Err(unknown(
                    "link parameter",
                    key,
                    ["baud", "parity", "stop_bits", "data_bits", "dtr", "rts"],
                ));
            }
        }
    }
    Ok(options)
}

impl fmt::Display for LinkUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let framing = if self.framing == Framing::Ascii {
            "ascii"
        } else {
            "rtu"
        };
        match &self.endpoint {
            Endpoint::Serial(path) => write!(f, "{framing}://{path}"),
            Endpoint::Tcp(place) if self.framing == Framing::Mbap => write!(f, "tcp://{place}"),
            Endpoint::Tcp(place) => write!(f, "{framing}+tcp://{place}"),
            Endpoint::Udp(place) => write!(f, "{framing}+udp://{place}"),
            Endpoint::Gprs(address) => write!(f, "gprs://{address}"),
            Endpoint::Modems(address) => write!(f, "{framing}+listen://{address}"),
        }?;
        let SerialOptions {
            baud,
            parity,
            stop_bits,
            data_bits,
            dtr,
            rts,
        } = self.serial;
        let pairs = [
            baud.map(|value| format!("baud={value}")),
            parity.map(|value| format!("parity={value}")),
            stop_bits.map(|value| format!("stop_bits={value}")),
            data_bits.map(|value| format!("data_bits={value}")),
            dtr.map(|value| format!("dtr={value}")),
            rts.map(|value| format!("rts={value}")),
        ];
        pairs
            .iter()
            .flatten()
            .enumerate()
            .try_for_each(|(n, pair)| write!(f, "{}{pair}", if n == 0 { '?' } else { '&' }))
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
        assert_eq!(
            "tcp://host".parse::<LinkUrl>().unwrap().to_string(),
            "tcp://host:502"
        );
    }

    #[test]
    fn a_slip_is_met_with_its_mend() {
        for (text, mend) in [
            ("rtu://dev/ttyUSB0", "rtu:///dev/ttyUSB0"),
            ("rtu://192.0.2.7:4001", "rtu+tcp://192.0.2.7:4001"),
            ("rtu:///dev/ttyS0?buad=9600", "`baud`"),
            ("rtu:///dev/ttyS0?stop_bits=3", "1 or 2"),
            ("rtu+tcp://host", "a host and a port"),
            ("rtu+tpc://host:1", "`rtu+tcp`"),
        ] {
            let error = text.parse::<LinkUrl>().unwrap_err();
            assert!(error.contains(mend), "{text}: {error}");
        }
    }
}
