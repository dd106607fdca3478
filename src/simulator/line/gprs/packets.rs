//! The packets of a call.
//!
//! The manual leaves open how packets are delimited and checked. Here each is one datagram, with
//! little-endian fields and a Modbus CRC over all that comes before it.

use std::net::SocketAddr;

use crate::wire::checksum::{modbus_crc, sealed, verified};

const CONNECTION_REQUEST: u8 = 0x00;
const CHANGE_PORT: u8 = 0x01;
const CONNECT_ACTION: u8 = 0x02;
const MODBUS: u8 = 0x50;
/// Set in the code of an error frame.
const ERROR: u8 = 0x80;

/// The model's mnemonic, its design and firmware 2.0.
const MODEL: &[u8; 8] = b"H13021\x02\x00";
/// Among the reasons for a call.
pub const BY_SCHEDULE: u8 = 0x02;

// The flags of `CONNECT_ACTION`. The reject flag is valid only together with the finish flag.
const ACCEPT: u8 = 0x01;
const FINISH: u8 = 0x02;
const FINISH_AND_REJECT: u8 = FINISH | 0x04;

// The flags of `CHANGE_PORT`.
const SENDERS_IP: u8 = 0x01;
const SENDERS_PORT: u8 = 0x02;
const GIVEN_PORT: u8 = 0x04;
const DEFAULT_IP: u8 = 0x40;
const DEFAULT_PORT: u8 = 0x80;

/// The server's name for a Modbus packet, which the reply repeats.
pub type PacketId = [u8; 2];

#[derive(Clone, Copy)]
pub enum Refusal {
    IllegalFunction,
    IllegalValue,
    AccessClosed,
}

impl Refusal {
    /// The manual lists no codes for the error frame, so these are its Modbus ones.
    fn code(self) -> u8 {
        match self {
            Self::IllegalFunction => 0x01,
            Self::IllegalValue => 0x03,
            Self::AccessClosed => 0x07,
        }
    }
}

/// A datagram from the server that has passed its CRC.
pub struct Packet<'a> {
    code: u8,
    fields: &'a [u8],
}

pub enum Command {
    Accept,
    Finish,
    FinishAndReject,
    ChangePort(PortChange),
    /// Its fields are looked at only in an open call, by `Packet::modbus_request`.
    Modbus,
}

pub struct ModbusRequest<'a> {
    pub id: PacketId,
    pub frame: &'a [u8],
}

impl<'a> Packet<'a> {
    pub fn verify(datagram: &'a [u8]) -> Option<Self> {
        let (&code, fields) = verified(datagram, modbus_crc)?.split_first()?;
        Some(Self { code, fields })
    }

    pub fn command(&self) -> Result<Command, Refusal> {
        match (self.code, self.fields) {
            (CONNECT_ACTION, [ACCEPT]) => Ok(Command::Accept),
            (CONNECT_ACTION, [FINISH]) => Ok(Command::Finish),
            (CONNECT_ACTION, [FINISH_AND_REJECT]) => Ok(Command::FinishAndReject),
            (CHANGE_PORT, &[flags, port_low, port_high]) => {
                let port = u16::from_le_bytes([port_low, port_high]);
                Ok(Command::ChangePort(PortChange { flags, port }))
            }
            (MODBUS, _) => Ok(Command::Modbus),
            (CONNECT_ACTION | CHANGE_PORT, _) => Err(Refusal::IllegalValue),
            _ => Err(Refusal::IllegalFunction),
        }
    }

    pub fn modbus_request(&self) -> Result<ModbusRequest<'a>, Refusal> {
        let Some((header, frame)) = self.fields.split_first_chunk() else {
            return Err(Refusal::IllegalValue);
        };
        let &[id_low, id_high, length_low, length_high] = header;
        let length = u16::from_le_bytes([length_low, length_high]);
        if usize::from(length) != frame.len() {
            return Err(Refusal::IllegalValue);
        }
        let id = [id_low, id_high];
        Ok(ModbusRequest { id, frame })
    }

    /// The identifier in it is 0, unless this packet has one.
    pub fn error_frame(&self, refusal: Refusal) -> Vec<u8> {
        let [id_low, id_high] = match self.fields.first_chunk() {
            Some(&id) if self.code == MODBUS => id,
            _ => PacketId::default(),
        };
        sealed(vec![self.code | ERROR, id_low, id_high, refusal.code()])
    }
}

pub struct PortChange {
    flags: u8,
    port: u16,
}

impl PortChange {
    /// Where flags contradict each other, the highest wins.
    pub fn apply(&self, working: &mut SocketAddr, sender: SocketAddr, default: SocketAddr) {
        let has = |flag: u8| self.flags & flag != 0;
        if has(DEFAULT_IP) {
            working.set_ip(default.ip());
        } else if has(SENDERS_IP) {
            working.set_ip(sender.ip());
        }
        if has(DEFAULT_PORT) {
            working.set_port(default.port());
        } else if has(GIVEN_PORT) {
            working.set_port(self.port);
        } else if has(SENDERS_PORT) {
            working.set_port(sender.port());
        }
    }
}

pub fn connection_request(reasons: u8, identity: &[u8]) -> Vec<u8> {
    let mut packet = vec![CONNECTION_REQUEST];
    packet.extend(MODEL);
    packet.push(reasons);
    packet.extend(identity);
    sealed(packet)
}

pub fn modbus_reply(id: PacketId, frame: &[u8]) -> Vec<u8> {
    let mut packet = vec![MODBUS];
    packet.extend(id);
    packet.extend((frame.len() as u16).to_le_bytes());
    packet.extend(frame);
    sealed(packet)
}
