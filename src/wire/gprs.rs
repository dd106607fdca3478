//! The GPRS mode of the TMK-N130: one command in each UDP datagram (manual, "GPRS mode commands").

use super::checksum::{modbus_crc, sealed, verified};
use super::{Frame, FrameError, Request, Scan, greeting, rtu};

// The commands, in a datagram's first byte.
const CONNECTION_REQUEST: u8 = 0x00;
const CHANGE_PORT: u8 = 0x01;
const CONNECT_ACTION: u8 = 0x02;
const TRANSLATE: u8 = 0x50;
/// Added to the command that failed.
const ERROR: u8 = 0x80;

// The flags of a connection action.
pub const ACCEPT: u8 = 0x01;
pub const FINISH: u8 = 0x02;
/// With [`FINISH`]: do not call again in this window of the schedule.
pub const REJECT: u8 = 0x04;

/// The flag of a change of port.
const PORT_AS_GIVEN: u8 = 0x04;

// A connection request, after its command.
const BYTES_BEFORE_REASONS: usize = 8;
const IDENTITY_BYTES: usize = 16;

/// By bit, from the lowest.
const REASONS: [&str; 7] = [
    "incoming_ring",
    "schedule",
    "sms",
    "hardware_fault",
    "external_event",
    "channel_fault",
    "system_fault",
];
/// From `hardware_fault` to `system_fault`.
const ALARM_REASONS: u8 = 0b0111_1000;

/// Why a meter calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reasons(pub u8);

impl Reasons {
    pub fn names(self) -> Vec<&'static str> {
        let mut names = Vec::new();
        for (bit, name) in REASONS.into_iter().enumerate() {
            if self.0 & (1 << bit) != 0 {
                names.push(name);
            }
        }
        names
    }

    pub fn is_alarm(self) -> bool {
        self.0 & ALARM_REASONS != 0
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datagram<'a> {
    ConnectionRequest {
        identity: &'a [u8],
        reasons: Reasons,
    },
    ChangePort {
        port: u16,
    },
    Action(u8),
    Translation {
        number: u16,
        data: &'a [u8],
    },
    Error {
        command: u8,
        number: u16,
        code: u8,
    },
}

pub fn parse(datagram: &[u8]) -> Result<Datagram<'_>, FrameError> {
    let body = verified(datagram, modbus_crc).ok_or(FrameError::BadDatagramCrc)?;
    parse_command(body).ok_or(FrameError::UnknownCommand)
}

fn parse_command(body: &[u8]) -> Option<Datagram<'_>> {
    match *body {
        [CONNECTION_REQUEST, ref fields @ ..] => parse_connection_request(fields),
        [CHANGE_PORT, _flags, low, high] => Some(Datagram::ChangePort {
            port: u16::from_le_bytes([low, high]),
        }),
        [CONNECT_ACTION, flags] => Some(Datagram::Action(flags)),
        [TRANSLATE, ref fields @ ..] => parse_translation(fields),
        [command, low, high, code] if command & ERROR != 0 => Some(Datagram::Error {
            command: command & !ERROR,
            number: u16::from_le_bytes([low, high]),
            code,
        }),
        _ => None,
    }
}

fn parse_connection_request(fields: &[u8]) -> Option<Datagram<'_>> {
    let (reasons, padded_identity) = fields.get(BYTES_BEFORE_REASONS..)?.split_first()?;
    if padded_identity.len() != IDENTITY_BYTES {
        return None;
    }
    let first_zero = padded_identity.iter().position(|byte| *byte == 0);
    Some(Datagram::ConnectionRequest {
        identity: &padded_identity[..first_zero.unwrap_or(IDENTITY_BYTES)],
        reasons: Reasons(*reasons),
    })
}

fn parse_translation(fields: &[u8]) -> Option<Datagram<'_>> {
    let (number, rest) = fields.split_first_chunk()?;
    let (size, data) = rest.split_first_chunk()?;
    if data.len() != usize::from(u16::from_le_bytes(*size)) {
        return None;
    }
    Some(Datagram::Translation {
        number: u16::from_le_bytes(*number),
        data,
    })
}

pub fn action(flags: u8) -> Vec<u8> {
    sealed(vec![CONNECT_ACTION, flags])
}

pub fn change_port(port: u16) -> Vec<u8> {
    let [low, high] = port.to_le_bytes();
    sealed(vec![CHANGE_PORT, PORT_AS_GIVEN, low, high])
}

pub fn translate(number: u16, address: u8, pdu: &[u8], inner_crc: bool) -> Vec<u8> {
    let data = if inner_crc {
        rtu::encode(address, pdu)
    } else {
        [&[address], pdu].concat()
    };
    let number = number.to_le_bytes();
    let size = (data.len() as u16).to_le_bytes();
    sealed([&[TRANSLATE][..], &number, &size, &data].concat())
}

/// The Modbus frame inside a translation, with its own CRC or without.
pub fn open(datagram: &[u8]) -> Result<Frame, FrameError> {
    let Datagram::Translation { data, .. } = parse(datagram)? else {
        return Err(FrameError::NoFrameInside);
    };
    if let Ok(frame) = rtu::open(data) {
        return Ok(frame);
    }
    match data.split_first() {
        Some((&address, pdu)) if !pdu.is_empty() => Ok(Frame {
            address,
            pdu: pdu.to_vec(),
        }),
        _ => Err(FrameError::NoFrameInside),
    }
}

/// Describes a datagram that carries no Modbus frame. Of a damaged one, [`open`] gives the error.
pub fn describe_command(datagram: &[u8]) -> Option<String> {
    let description = match parse(datagram) {
        Ok(Datagram::Translation { .. }) | Err(_) => return None,
        Ok(Datagram::ConnectionRequest { identity, reasons }) => {
            let caller = greeting::shown(identity);
            let reasons = reasons.names().join(", ");
            format!("connection request from {caller}: {reasons}")
        }
        Ok(Datagram::ChangePort { port }) => format!("change to port {port}"),
        Ok(Datagram::Action(flags)) => {
            format!("connection action: {}", action_names(flags).join(", "))
        }
        Ok(Datagram::Error {
            command,
            number,
            code,
        }) => format!("error {code} for command 0x{command:02X}, packet {number}"),
    };
    Some(description)
}

fn action_names(flags: u8) -> Vec<&'static str> {
    let mut names = Vec::new();
    for (flag, name) in [(ACCEPT, "accept"), (FINISH, "finish"), (REJECT, "reject")] {
        if flags & flag != 0 {
            names.push(name);
        }
    }
    names
}

pub fn scan(datagram: &[u8], request: &Request, request_number: u16) -> Scan {
    let mut scan = Scan::default();
    match parse(datagram) {
        Ok(Datagram::Translation { number, data }) if number == request_number => {
            match reply_in(data, request) {
                Some(pdu) => return Scan::found(pdu, 0..datagram.len()),
                None if data.is_empty() => scan.undelivered = true,
                None => scan.damaged = true,
            }
        }
        Ok(Datagram::Error {
            command, number, ..
        }) => scan.undelivered = command == TRANSLATE && number == request_number,
        Ok(_) => {}
        Err(_) => scan.damaged = !datagram.is_empty(),
    }
    scan
}

/// The reply's PDU in a translation's data, which may or may not end with a CRC of its own.
fn reply_in<'a>(data: &'a [u8], request: &Request) -> Option<&'a [u8]> {
    if let Some([address, pdu @ ..]) = verified(data, modbus_crc)
        && request.is_answered_by(*address, pdu)
    {
        return Some(pdu);
    }
    let (address, pdu) = data.split_first()?;
    request.is_answered_by(*address, pdu).then_some(pdu)
}
