//! How a link is set up, and the timing that follows from it.

use std::ops::RangeInclusive;
use std::time::Duration;

use ipnet::IpNet;
use jiff::tz::TimeZone;

use super::{Endpoint, LinkUrl, limits};
use crate::model::names::named;
use crate::wire::Framing;

/// What a network adds to a meter's own time to reply.
const NETWORK_ALLOWANCE: Duration = Duration::from_secs(1);
pub(super) const CELLULAR_TIMEOUT: Duration = Duration::from_secs(8);
const RETRIES: u32 = 2;
/// Datagrams get lost on a cellular network, and a call that fails may be the only one of the day.
const GPRS_RETRIES: u32 = 5;
const RS232_ADDRESS: u8 = 0;

/// What a family of meters asks of its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineRequirements {
    /// The longest that the meter takes to begin a reply, with a margin.
    pub reply_time: Duration,
    /// The silence before a request: at least this long, and at least so many characters.
    pub pause: Duration,
    pub pause_characters: usize,
    pub stop_bits: u8,
    pub signals: SignalLevels,
}

/// The levels of DTR and RTS that a meter needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalLevels {
    Any,
    /// At address 0 the meter is on RS-232, and wants both low.
    LowOnRs232,
    HighRts,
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
    /// Each GPRS call is moved to one of these.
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
    /// Without it, and without `pause`, each meter has what its family requires.
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub pause: Option<Duration>,
    pub echo: bool,
    pub calls: CallSettings,
}

impl LinkSettings {
    pub fn new(name: impl Into<String>, url: LinkUrl) -> Self {
        let retries = match url.framing {
            Framing::Gprs { .. } => GPRS_RETRIES,
            Framing::Rtu | Framing::Ascii | Framing::Mbap => RETRIES,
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

    /// Fills in the serial options that the URL leaves to a meter at `address`. Two stop bits suit
    /// every receiver, so on a mixed bus they win.
    pub fn suit(&mut self, requirements: &LineRequirements, address: u8) {
        if !self.url.is_serial() {
            return;
        }
        let serial = &mut self.url.serial;
        if requirements.stop_bits == 2 {
            serial.stop_bits.get_or_insert(2);
        }
        match requirements.signals {
            SignalLevels::LowOnRs232 if address == RS232_ADDRESS => {
                serial.dtr.get_or_insert(false);
                serial.rts.get_or_insert(false);
            }
            SignalLevels::HighRts => _ = serial.rts.get_or_insert(true),
            SignalLevels::LowOnRs232 | SignalLevels::Any => {}
        }
    }

    /// The wait for a reply's first byte.
    pub fn timeout_for(&self, requirements: &LineRequirements) -> Duration {
        if let Some(timeout) = self.timeout {
            return timeout;
        }
        match self.url.endpoint {
            Endpoint::Serial(_) => requirements.reply_time,
            Endpoint::Tcp(_) | Endpoint::Udp(_) => requirements.reply_time + NETWORK_ALLOWANCE,
            Endpoint::Gprs(_) | Endpoint::Modems(_) => CELLULAR_TIMEOUT,
        }
    }

    /// The silence before a request. Only RTU ends its frames by silence.
    pub fn pause_for(&self, requirements: &LineRequirements) -> Duration {
        if let Some(pause) = self.pause {
            return pause;
        }
        match self.url.framing {
            Framing::Rtu => {
                let characters = self.url.character_time(requirements.pause_characters);
                requirements.pause.max(characters)
            }
            Framing::Ascii => self.url.character_time(1),
            Framing::Mbap | Framing::Gprs { .. } => Duration::ZERO,
        }
    }

    /// The time that a PDU of this size takes on the meter's line.
    pub fn line_time(&self, pdu_size: usize) -> Duration {
        let characters = self.url.framing.line_bytes(pdu_size);
        self.url.character_time(characters)
    }
}
