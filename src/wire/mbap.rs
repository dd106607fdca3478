//! Modbus TCP.

use super::scan::WrongField;
use super::{Frame, FrameError, Request, Scan};

/// Two bytes each of the transaction's number, the protocol and the length, and then the unit.
pub const HEADER: usize = 7;
const PROTOCOL: [u8; 2] = [0, 0];
/// The length counts the unit and the PDU.
const BEFORE_UNIT: usize = HEADER - 1;
/// A unit and a function.
const SHORTEST_LENGTH: usize = 2;

pub fn encode(number: u16, unit: u8, pdu: &[u8]) -> Vec<u8> {
    let length = pdu.len() as u16 + 1;
    let mut frame = Vec::with_capacity(HEADER + pdu.len());
    frame.extend(number.to_be_bytes());
    frame.extend(PROTOCOL);
    frame.extend(length.to_be_bytes());
    frame.push(unit);
    frame.extend(pdu);
    frame
}

/// The size of the frame that begins with this header, or `None` if it is no Modbus frame.
pub fn frame_size(header: &[u8; HEADER]) -> Option<usize> {
    let protocol = [header[2], header[3]];
    let length = usize::from(u16::from_be_bytes([header[4], header[5]]));
    if protocol != PROTOCOL || length < SHORTEST_LENGTH {
        return None;
    }
    Some(BEFORE_UNIT + length)
}

pub fn open(frame: &[u8]) -> Result<Frame, FrameError> {
    let (header, pdu) = frame.split_first_chunk().ok_or(FrameError::TooShort)?;
    let promised = frame_size(header).ok_or(FrameError::BadHeader)?;
    let found = frame.len();
    if found != promised {
        return Err(FrameError::WrongSize { promised, found });
    }
    Ok(Frame {
        address: header[BEFORE_UNIT],
        pdu: pdu.to_vec(),
    })
}

/// Searching for the transaction's number needs no memory of where earlier frames ended, so the
/// tail of a late reply costs nothing.
pub fn scan(received: &[u8], request: &Request, number: u16) -> Scan {
    let [high, low] = number.to_be_bytes();
    let mark = [high, low, PROTOCOL[0], PROTOCOL[1]];
    let mut scan = Scan::default();
    for start in 0..received.len() {
        let rest = &received[start..];
        if !rest.starts_with(&mark) && !mark.starts_with(rest) {
            continue;
        }
        let Some(header) = rest.first_chunk() else {
            scan.under_way = true;
            continue;
        };
        let Some(size) = frame_size(header) else {
            scan.damaged = true;
            continue;
        };
        let Some(frame) = rest.get(..size) else {
            scan.under_way = true;
            continue;
        };
        match open(frame) {
            Ok(frame) if request.is_answered_by(frame.address, &frame.pdu) => {
                return Scan::found(&frame.pdu, start..start + size);
            }
            Ok(frame) => scan.note_other(&frame, request),
            Err(_) => scan.damaged = true,
        }
    }
    scan.wrong_field = wrong_field(received, request, number);
    scan
}

/// For bytes that are a header and then just what the request asks for.
fn wrong_field(received: &[u8], request: &Request, number: u16) -> Option<WrongField> {
    let (header, pdu) = received.split_first_chunk::<HEADER>()?;
    let [number_high, number_low, _, _, length_high, length_low, unit] = *header;
    if !request.is_answered_by(request.address, pdu) {
        return None;
    }
    let found = u16::from_be_bytes([number_high, number_low]);
    if found != number {
        let asked = number;
        return Some(WrongField::Transaction { asked, found });
    }
    let promised = usize::from(u16::from_be_bytes([length_high, length_low]));
    let found = received.len() - BEFORE_UNIT;
    if promised != found {
        return Some(WrongField::Length { promised, found });
    }
    let asked = request.address;
    (unit != asked).then_some(WrongField::Unit { asked, found: unit })
}
