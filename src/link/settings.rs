//! How a link is set up, and the timing that follows from it.

use std::ops::RangeInclusive;
use std::time::Duration;

use ipnet::IpNet;
use jiff::tz::TimeZone;

use super::{LinkUrl, limits};
use crate::model::names::named;
use crate::wire::Framing;

/// What a family of meters asks of its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineRequirements {
    /// The longest that the meter takes to begin a reply, with a margin.
    pub reply_time: Duration,
    /// The silence before a request: at least this long, and at least so many characters.
    pub pause: Duration,
    pub pause_characters: usize,
    pub stop_bits: u8,
    /// At address 0 the meter is on RS-232, and wants DTR and RTS low.
    pub low_signals_on_rs232: bool,
}

named! {
    /// How a modem says who it is.
    #[derive(Default)]
    pub enum Greeting {
        #[default]
        Text = "text",
        Irz = "irz",
        None = "none",
    }
}

/// For links that listen.
#[derive(Clone, Debug, PartialEq)]
pub struct CallSettings {
    pub greeting: Greeting,
    pub heartbeat: Vec<u8>,
    /// Empty allows everyone.
    pub allow: Vec<IpNet>,
    pub handshake_timeout: Duration,
    pub stay_connected: bool,
    pub once_per_window: bool,
    pub session_ports: Option<RangeInclusive<u16>>,
    /// For the time that an iRZ modem is told.
    pub zone: TimeZone,
}

impl Default for CallSettings {
    fn default() -> Self {
        Self {
            greeting: Greeting::default(),
            heartbeat: Vec::new(),
            allow: Vec::new(),
            handshake_timeout: limits::HANDSHAKE_TIME,
            stay_connected: false,
            once_per_window: false,
            session_ports: None,
            zone: TimeZone::UTC,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LinkSettings {
    pub name: String,
    pub url: LinkUrl,
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub pause: Option<Duration>,
    pub echo: bool,
    pub calls: CallSettings,
}

const NETWORK_ALLOWANCE: Duration = Duration::from_secs(1);
pub(super) const CELLULAR_TIMEOUT: Duration = Duration::from_secs(8);

impl LinkSettings {
    pub fn new(name: impl Into<String>, url: LinkUrl) -> Self {
        // Datagrams get lost on a cellular network, and a call that fails may be the only one of the day.
        let retries = if matches!(url.framing, Framing::Gprs { .. }) {
            5
        } else {
            2
        };
        Self {
            name: name.into(),
            url,
            timeout: None,
            retries,
            pause: None,
            echo: false,
            calls: CallSettings::default(),
        }
    }

    /// Fills in the serial options that the URL leaves to a meter at `address`. Two stop bits suit every receiver,
    /// so on a mixed bus they win.
    pub fn suit(&mut self, requirements: &LineRequirements, address: u8) {
        if !self.url.is_serial() {
            return;
        }
        let serial = &mut self.url.serial;
        if requirements.stop_bits == 2 {
            serial.stop_bits.get_or_insert(2);
        }
        if requirements.low_signals_on_rs232 && address == 0 {
            serial.dtr.get_or_insert(false);
            serial.rts.get_or_insert(false);
        }
    }

    /// The wait for a reply's first byte.
    pub fn timeout_for(&self, requirements: &LineRequirements) -> Duration {
        self.timeout.unwrap_or(match &self.url {
            url if url.is_listening() => CELLULAR_TIMEOUT,
            url if url.is_serial() => requirements.reply_time,
            _ => requirements.reply_time + NETWORK_ALLOWANCE,
        })
    }

    /// The silence before a request. Only RTU ends its frames by silence.
    pub fn pause_for(&self, requirements: &LineRequirements) -> Duration {
        self.pause.unwrap_or(match self.url.framing {
            Framing::Rtu => requirements
                .pause
                .max(self.url.character_time(requirements.pause_characters)),
            Framing::Ascii => self.url.character_time(1),
            Framing::Mbap | Framing::Gprs { .. } => Duration::ZERO,
        })
    }

    /// The time that a PDU of this size takes on the meter's line.
    pub fn line_time(&self, pdu: usize) -> Duration {
        self.url.character_time(self.url.framing.line_bytes(pdu))
    }
}
