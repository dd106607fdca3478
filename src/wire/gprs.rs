//! The GPRS mode of the TMK-N130: one command in each UDP datagram (manual, "GPRS mode commands").

use super::checksum::{modbus_crc, sealed, verified};
use super::{Frame, Request, Scan, greeting, rtu};

const CONNECTION_REQUEST: u8 = 0x00;
const CHANGE_PORT: u8 = 0x01;
const CONNECT_ACTION: u8 = 0x02;
const TRANSLATE: u8 = 0x50;
const ERROR: u8 = 0x80;

pub const ACCEPT: u8 = 0x01;
pub const FINISH: u8 = 0x02;
/// With [`FINISH`]: do not call again in this window of the schedule.
pub const REJECT: u8 = 0x04;
const PORT_AS_GIVEN: u8 = 0x04;

const REASONS: [&str; 7] = [
    "incoming_ring",
    "schedule",
    "sms",
    "hardware_fault",
    "external_event",
    "channel_fault",
    "system_fault",
];

/// Why a meter calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reasons(pub u8);

impl Reasons {
    pub fn names(self) -> Vec<&'static str> {
        REASONS
            .iter()
            .enumerate()
            .filter(|(bit, _)| self.0 >> bit & 1 == 1)
            .map(|(_, name)| *name)
            .collect()
    }

    pub fn is_alarm(self) -> bool {
        self.0 & 0x78 != 0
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

pub fn parse(datagram: &[u8]) -> Result<Datagram<'_>, String> {
    let word = |low: &u8, high: &u8| u16::from_le_bytes([*low, *high]);
    match verified(datagram, modbus_crc).ok_or("bad CRC")? {
        [
            CONNECTION_REQUEST,
            _,
            _,
            _,
            _,
            _,
            _,
            _,
            _,
            reasons,
            identity @ ..,
        ] if identity.len() == 16 => {
            let identity = identity.split(|byte| *byte == 0).next().unwrap_or_default();
            Ok(Datagram::ConnectionRequest {
                identity,
                reasons: Reasons(*reasons),
            })
        }
        [CHANGE_PORT, _, low, high] => Ok(Datagram::ChangePort {
            port: word(low, high),
        }),
        [CONNECT_ACTION, action] => Ok(Datagram::Action(*action)),
        [TRANSLATE, low, high, size_low, size_high, data @ ..]
            if data.len() == usize::from(word(size_low, size_high)) =>
        {
            Ok(Datagram::Translation {
                number: word(low, high),
                data,
            })
        }
        [command, low, high, code] if command & ERROR != 0 => Ok(Datagram::Error {
            command: command & !ERROR,
            number: word(low, high),
            code: *code,
        }),
        _ => Err("not a command of the GPRS mode".into()),
    }
}

pub fn action(flags: u8) -> Vec<u8> {
    sealed(vec![CONNECT_ACTION, flags])
}

pub fn change_port(port: u16) -> Vec<u8> {
    sealed([[CHANGE_PORT, PORT_AS_GIVEN], port.to_le_bytes()].concat())
}

pub fn translate(number: u16, address: u8, pdu: &[u8], inner_crc: bool) -> Vec<u8> {
    let data = if inner_crc {
        rtu::encode(address, pdu)
    } else {
        [&[address], pdu].concat()
    };
    sealed(
        [
            &[TRANSLATE][..],
            &number.to_le_bytes(),
            &(data.len() as u16).to_le_bytes(),
            &data,
        ]
        .concat(),
    )
}

/// The Modbus frame inside a translation, with its own CRC or without.
pub fn open(datagram: &[u8]) -> Result<Frame, String> {
    match parse(datagram)? {
        Datagram::Translation {
            data: data @ [address, pdu @ ..],
            ..
        } if !pdu.is_empty() => Ok(rtu::open(data).unwrap_or_else(|_| Frame {
            address: *address,
            pdu: pdu.to_vec(),
        })),
        _ => Err("no Modbus frame inside".into()),
    }
}

/// Describes a datagram that carries no Modbus frame.
pub fn describe_command(datagram: &[u8]) -> Option<String> {
    Some(match parse(datagram).ok()? {
        Datagram::ConnectionRequest { identity, reasons } => {
            format!(
                "connection request from {}: {}",
                greeting::shown(identity),
                reasons.names().join(", ")
            )
        }
        Datagram::ChangePort { port } => format!("change to port {port}"),
        Datagram::Action(flags) => {
            let names = [(ACCEPT, "accept"), (FINISH, "finish"), (REJECT, "reject")];
            let set: Vec<_> = names
                .iter()
                .filter(|(flag, _)| flags & flag != 0)
                .map(|(_, name)| *name)
                .collect();
            format!("connection action: {}", set.join(", "))
        }
        Datagram::Error {
            command,
            number,
            code,
        } => {
            format!("error {code} for command 0x{command:02X}, packet {number}")
        }
        Datagram::Translation { .. } => return None,
    })
}

pub fn scan(datagram: &[u8], request: &Request, number: u16) -> Scan {
    let undelivered = Scan {
        undelivered: true,
        ..Scan::default()
    };
    match parse(datagram) {
        Ok(Datagram::Error {
            command: TRANSLATE,
            number: found,
            ..
        }) if found == number => undelivered,
        Ok(Datagram::Translation {
            number: found,
            data,
        }) if found == number => {
            let answers = |body: &&[u8]| {
                body.split_first().is_some_and(|(address, pdu)| {
                    request.is_answered_from(*address) && request.accepts(pdu)
                })
            };
            match verified(data, modbus_crc)
                .filter(answers)
                .or(Some(data).filter(answers))
            {
                Some(body) => Scan::found(&body[1..], 0..datagram.len()),
                None if data.is_empty() => undelivered,
                None => Scan {
                    damaged: true,
                    ..Scan::default()
                },
            }
        }
        Ok(_) => Scan::default(),
        Err(_) => Scan {
            damaged: !datagram.is_empty(),
            ..Scan::default()
        },
    }
}
