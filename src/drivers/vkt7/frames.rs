//! What each frame of a transcript is, taken alone.

use std::ops::Range;

use super::protocol::*;
use crate::wire::request::{EXCEPTION, READ_HOLDING, WRITE_MANY};
use crate::wire::transcript::Direction;

/// The address before a PDU, and the CRC after it.
const FRAME_OVERHEAD: usize = 3;
/// The function, the register and the count.
const WRITE_HEADER: usize = 5;

/// A request begins after its preamble. A reply ends where its header says, because real meters
/// and their modems send stray bytes after it.
pub fn frame_in(dialect: &Dialect, bytes: &[u8], direction: Direction) -> Range<usize> {
    if direction == Direction::Sent {
        let wake_up = bytes
            .iter()
            .take_while(|byte| **byte == WAKE_UP_BYTE)
            .count();
        let start = wake_up + usize::from(dialect.extended_address.is_some());
        return start.min(bytes.len())..bytes.len();
    }
    let pdu_size = match *bytes {
        [_, READ_HOLDING, count, ..] => 2 + usize::from(count),
        [_, WRITE_MANY, ..] => WRITE_HEADER,
        [_, function, ..] if function & EXCEPTION != 0 => LONG_EXCEPTION_SIZE,
        _ => bytes.len(),
    };
    0..bytes.len().min(pdu_size + FRAME_OVERHEAD)
}

/// A request's PDU, as far as it is this protocol's.
#[derive(Clone, Copy)]
pub enum Question<'a> {
    StartSession,
    Read(u16),
    Write(u16, &'a [u8]),
}

impl<'a> Question<'a> {
    /// The meter does not look at the register count, and real readers even leave it out.
    pub fn parse(pdu: &'a [u8]) -> Option<Self> {
        let [function, high, low, rest @ ..] = pdu else {
            return None;
        };
        let register = u16::from_be_bytes([*high, *low]);
        match (*function, rest) {
            (READ_HOLDING, _) => Some(Self::Read(register)),
            (WRITE_MANY, [_, _, body @ ..]) if register == READ_LIST && body == SESSION_START => {
                Some(Self::StartSession)
            }
            (WRITE_MANY, [_, _, _, data @ ..]) => Some(Self::Write(register, data)),
            _ => None,
        }
    }

    pub fn is_answered_by(self, reply: &[u8]) -> bool {
        let confirms = |register: u16| reply.get(1..3) == Some(&register.to_be_bytes());
        match (self, reply.first()) {
            (Self::Read(_), Some(function)) => function & !EXCEPTION == READ_HOLDING,
            (Self::StartSession, Some(&WRITE_MANY)) => confirms(READ_LIST),
            (Self::Write(register, _), Some(&WRITE_MANY)) => confirms(register),
            (_, function) => function == Some(&(WRITE_MANY | EXCEPTION)),
        }
    }
}

/// `None` leaves a frame to standard Modbus.
pub fn summarize(pdu: &[u8], direction: Direction) -> Option<String> {
    if direction == Direction::Received {
        return summarize_reply(pdu);
    }
    let summary = match Question::parse(pdu)? {
        Question::StartSession => "start a session",
        Question::Read(ACTIVE_DATABASE) => "read the number of the active database",
        Question::Read(OUTPUTS) => "read the outputs",
        Question::Read(DATE_RANGE) => "read the range of dates",
        Question::Read(NAMEPLATE) => "read the service information",
        Question::Read(DATE) => "read the clock",
        Question::Read(ACTIVE_LIST) => "read the list of active elements",
        Question::Read(DATA) => "read data",
        Question::Write(OUTPUTS, _) => "set the outputs",
        Question::Write(DATE, _) => "choose a date",
        Question::Write(VALUE_TYPE, _) => "choose a type of values",
        Question::Write(READ_LIST, _) => "choose the elements to read",
        Question::Read(_) | Question::Write(..) => return None,
    };
    Some(summary.to_owned())
}

fn summarize_reply(pdu: &[u8]) -> Option<String> {
    match *pdu {
        [READ_HOLDING, size, ref data @ ..] if usize::from(size) == data.len() => {
            Some(format!("{size} data bytes"))
        }
        [WRITE_MANY, high, low, _, _] => {
            Some(format!("confirmed a write to 0x{high:02X}{low:02X}"))
        }
        [function, code, _] if function & EXCEPTION != 0 => {
            let refused = function & !EXCEPTION;
            let meaning = match (refused, code) {
                (_, 2) => "no such element or type of values",
                (_, NO_SUCH_DATE) => "the archive has no such date",
                (READ_HOLDING, SCHEME_CHANGED) => "the scheme has changed",
                (WRITE_MANY, 5) => "the list is too long",
                (_, 7) => "the outputs are not controlled remotely",
                _ => "not in the manual",
            };
            Some(format!(
                "function 0x{refused:02X} refused with exception {code} ({meaning})"
            ))
        }
        _ => None,
    }
}
