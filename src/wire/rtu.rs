//! Modbus RTU. A frame is found by its expected length and its CRC, never by silence: converters
//! and modems keep no timing.

use super::checksum::{modbus_crc, sealed, verified};
use super::request::COUNTED_HEADER;
use super::{Fit, Frame, FrameError, Request, Scan};

pub(super) fn frame_size(pdu_size: usize) -> usize {
    const ADDRESS_AND_CRC: usize = 3;
    pdu_size + ADDRESS_AND_CRC
}

pub fn encode(address: u8, pdu: &[u8]) -> Vec<u8> {
    sealed([&[address], pdu].concat())
}

pub fn open(frame: &[u8]) -> Result<Frame, FrameError> {
    let (body, &found) = frame.split_last_chunk().ok_or(FrameError::TooShort)?;
    let (&address, pdu) = body.split_first().ok_or(FrameError::TooShort)?;
    if pdu.is_empty() {
        return Err(FrameError::TooShort);
    }
    let computed = modbus_crc(body).to_le_bytes();
    if found != computed {
        return Err(FrameError::BadCrc { found, computed });
    }
    Ok(Frame {
        address,
        pdu: pdu.to_vec(),
    })
}

pub fn scan(received: &[u8], request: &Request) -> Scan {
    let mut scan = Scan::default();
    for (start, address) in received.iter().enumerate() {
        if !request.is_answered_from(*address) {
            continue;
        }
        let rest = &received[start..];
        let fit = request.fit(&rest[1..]);
        if fit == Fit::More {
            scan.under_way = true;
        }
        if fit == Fit::No
            && let Some(frame) = counted_frame(rest, request.function())
        {
            scan.note_other(&frame, request);
        }
        for pdu_size in fit.lengths() {
            let Some(frame) = rest.get(..frame_size(*pdu_size)) else {
                scan.under_way = true;
                continue;
            };
            match verified(frame, modbus_crc) {
                Some(body) => return Scan::found(&body[1..], start..start + frame.len()),
                None => scan.damaged = true,
            }
        }
    }
    scan
}

/// The sound frame of this function that `bytes` begin with, if it states its size in its third
/// byte, as most replies do.
fn counted_frame(bytes: &[u8], function: u8) -> Option<Frame> {
    let [_address, found_function, data_size, ..] = *bytes else {
        return None;
    };
    if found_function != function {
        return None;
    }
    let frame = bytes.get(..frame_size(COUNTED_HEADER + usize::from(data_size)))?;
    // The size is a guess, so an error only says that no such frame is here.
    open(frame).ok()
}
