//! Modbus TCP.

use super::{Frame, Request, Scan};

pub const HEADER: usize = 7;

pub fn encode(number: u16, unit: u8, pdu: &[u8]) -> Vec<u8> {
    [
        &number.to_be_bytes()[..],
        &[0, 0],
        &(pdu.len() as u16 + 1).to_be_bytes(),
        &[unit],
        pdu,
    ]
    .concat()
}

/// The size of the frame that begins with this header, or `None` if it is no Modbus frame.
pub fn frame_size(header: &[u8; HEADER]) -> Option<usize> {
    let length = usize::from(u16::from_be_bytes([header[4], header[5]]));
    (header[2..4] == [0, 0] && length >= 2).then_some(HEADER - 1 + length)
}

pub fn open(frame: &[u8]) -> Result<Frame, String> {
    let (header, pdu) = frame
        .split_first_chunk::<HEADER>()
        .ok_or("too short for a frame")?;
    match frame_size(header) {
        Some(size) if size == frame.len() => Ok(Frame {
            address: header[6],
            pdu: pdu.to_vec(),
        }),
        Some(size) => Err(format!(
            "the header promises {size} bytes, the frame has {}",
            frame.len()
        )),
        None => Err("not a Modbus TCP header".into()),
    }
}

/// Searching for the transaction's number needs no memory of where earlier frames ended, so the tail of a late
/// reply costs nothing.
pub fn scan(received: &[u8], request: &Request, number: u16) -> Scan {
    let [high, low] = number.to_be_bytes();
    let mark = [high, low, 0, 0];
    let mut scan = Scan::default();
    for start in 0..received.len() {
        let rest = &received[start..];
        if !rest.starts_with(&mark) && !mark.starts_with(rest) {
            continue;
        }
        let size = rest.first_chunk().map_or(Some(HEADER), frame_size);
        match size.map(|size| rest.get(..size).map(open)) {
            Some(Some(Ok(frame)))
                if request.is_answered_from(frame.address) && request.accepts(&frame.pdu) =>
            {
                return Scan::found(&frame.pdu, start..start + HEADER + frame.pdu.len());
            }
            Some(Some(Ok(frame))) => scan.note_other(&frame, request),
            Some(None) => scan.under_way = true,
            _ => scan.damaged = true,
        }
    }
    scan
}
