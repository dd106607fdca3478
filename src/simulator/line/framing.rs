//! Modbus RTU, ASCII and MBAP as a device speaks them.

use crate::simulator::meter::Preamble;
use crate::wire::checksum::{lrc, modbus_crc, sealed, verified};

/// The protocol identifier of an MBAP header.
pub const MODBUS_PROTOCOL: u16 = 0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Rtu,
    Ascii,
    Mbap,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// Only MBAP carries it.
    pub transaction: u16,
    /// Only a request in RTU has one.
    pub preamble: Preamble,
    pub address: u8,
    pub pdu: Vec<u8>,
}

impl Frame {
    /// From an address and a PDU of at least a function code.
    pub fn from_body(body: &[u8]) -> Option<Self> {
        let (&address, pdu) = body.split_first()?;
        if pdu.is_empty() {
            return None;
        }
        Some(Self {
            transaction: 0,
            preamble: Preamble::default(),
            address,
            pdu: pdu.to_vec(),
        })
    }

    pub fn from_rtu(bytes: &[u8]) -> Option<Self> {
        Self::from_body(verified(bytes, modbus_crc)?)
    }

    /// From the last colon of a line that has lost its line feed.
    pub fn from_ascii(line: &[u8]) -> Option<Self> {
        let colon = line.iter().rposition(|&byte| byte == b':')?;
        let digits = line[colon + 1..].strip_suffix(b"\r")?;
        // Piterflow manual, 1.3.2: only 0-9 and A-F are allowed.
        if digits.iter().any(u8::is_ascii_lowercase) {
            return None;
        }
        // A device ignores a malformed frame, whatever is wrong with it.
        let bytes = hex::decode(digits).ok()?;
        let (&check, body) = bytes.split_last()?;
        if lrc(body) != check {
            return None;
        }
        Self::from_body(body)
    }

    pub fn body(&self) -> Vec<u8> {
        [&[self.address], self.pdu.as_slice()].concat()
    }
}

impl Framing {
    /// Whether the gateway sees the bus's own bytes. Behind Modbus TCP stands a converter with an
    /// RTU bus, and it passes on sound frames only.
    pub fn is_transparent(self) -> bool {
        self != Self::Mbap
    }

    /// The framing between the converter and the meters.
    pub fn on_bus(self) -> Self {
        match self {
            Self::Rtu | Self::Mbap => Self::Rtu,
            Self::Ascii => Self::Ascii,
        }
    }

    pub fn encode(self, frame: &Frame) -> Vec<u8> {
        let body = frame.body();
        match self {
            Self::Rtu => [frame.preamble.bytes.as_slice(), &sealed(body)].concat(),
            Self::Ascii => {
                let digits = hex::encode_upper(&body);
                format!(":{digits}{:02X}\r\n", lrc(&body)).into_bytes()
            }
            Self::Mbap => {
                let mut bytes = frame.transaction.to_be_bytes().to_vec();
                bytes.extend(MODBUS_PROTOCOL.to_be_bytes());
                bytes.extend((body.len() as u16).to_be_bytes());
                bytes.extend(body);
                bytes
            }
        }
    }
}
