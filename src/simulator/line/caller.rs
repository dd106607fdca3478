//! Who calls in to a gateway, and how often.

use std::time::Duration;

use super::url::{LinkUrl, Transport};
use crate::simulator::notation;

const GPRS_IDENTITY_LENGTH: usize = 16;

#[derive(Clone, Debug)]
pub struct Caller {
    /// Text, or bytes as `hex:0A1B`. Under `Greeting::Irz` it is the IMEI.
    pub identity: String,
    /// Modem: what it sends on connecting.
    pub greeting: Greeting,
    /// Modem: the identity also stands before every reply.
    pub identity_on_each_packet: bool,
    /// Modem: sent after `heartbeat_every` without traffic.
    pub heartbeat: Option<Vec<u8>>,
    pub heartbeat_every: Duration,
    /// Modem: the wait after a connection is closed or refused.
    pub reconnect_after: Duration,
    /// GPRS: from the end of one call to the next.
    pub every: Duration,
    /// GPRS: the connection request is sent again when nothing was exchanged for so long.
    pub repeat_after: Duration,
    /// GPRS: which of the frames inside its packets have a CRC.
    pub inner_crc: InnerCrc,
}

impl Caller {
    /// What an iRZ ATM21 sends while idle.
    pub const IRZ_HEARTBEAT: [u8; 5] = [0xB5, 0xBC, 0xBD, 0xBE, 0xBF];

    /// The identity as it goes over `link`.
    pub fn identity_bytes(&self, link: &LinkUrl) -> Result<Vec<u8>, String> {
        let mut bytes = notation::bytes(&self.identity)?;
        if link.transport != Transport::Gprs {
            return Ok(bytes);
        }
        if bytes.len() > GPRS_IDENTITY_LENGTH {
            return Err(format!(
                "caller `{}` is longer than {GPRS_IDENTITY_LENGTH} bytes",
                self.identity
            ));
        }
        bytes.resize(GPRS_IDENTITY_LENGTH, 0);
        Ok(bytes)
    }
}

impl Default for Caller {
    fn default() -> Self {
        Self {
            identity: "SIMULATOR".into(),
            greeting: Greeting::Text,
            identity_on_each_packet: false,
            heartbeat: None,
            heartbeat_every: Duration::from_secs(30),
            reconnect_after: Duration::from_secs(1),
            every: Duration::from_secs(60),
            repeat_after: Duration::from_secs(5),
            inner_crc: InnerCrc::Always,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Greeting {
    /// The identity, with no delimiter
    Text,
    /// `AT$IMEI=…,` and further pairs, as from an iRZ ATM21
    Irz,
    /// Nothing
    None,
}

/// Whether the Modbus frame inside a GPRS packet has a CRC of its own, which the manual leaves
/// open.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum InnerCrc {
    Always,
    RequestsOnly,
    Never,
}

/// What the operator tells a modem or a GPRS meter to do.
#[derive(PartialEq)]
pub enum CallCommand {
    CallNow { reasons: u8 },
    Redial,
}
