//! Modbus RTU. A frame is found by its expected length and its CRC, never by silence: converters and modems keep
//! no timing.

use super::checksum::{modbus_crc, sealed, verified};
use super::{Fit, Frame, Request, Scan};

pub fn encode(address: u8, pdu: &[u8]) -> Vec<u8> {
    sealed([&[address], pdu].concat())
}

pub fn open(frame: &[u8]) -> Result<Frame, String> {
    let [address, pdu @ .., low, high] = frame else {
        return Err("too short for a frame".into());
    };
    if pdu.is_empty() {
        return Err("too short for a frame".into());
    }
    let [right_low, right_high] = modbus_crc(&frame[..frame.len() - 2]).to_le_bytes();
    if (right_low, right_high) != (*low, *high) {
        return Err(format!(
            "bad CRC: the frame has {low:02X} {high:02X}, its bytes give {right_low:02X} {right_high:02X}"
        ));
    }
    Ok(Frame {
        address: *address,
        pdu: pdu.to_vec(),
    })
}

pub fn scan(received: &[u8], request: &Request) -> Scan {
    let mut scan = Scan::default();
    for (start, address) in received.iter().enumerate() {
        if !request.is_answered_from(*address) {
            continue;
        }
        let fit = request.fit(&received[start + 1..]);
        scan.under_way |= fit == Fit::More;
        // Most replies state their size in their third byte.
        if let (Fit::No, Some(size)) = (
            &fit,
            received
                .get(start + 2)
                .filter(|_| received[start + 1] == request.function()),
        ) && let Some(Ok(frame)) = received
            .get(start..start + usize::from(*size) + 5)
            .map(open)
        {
            scan.note_other(&frame, request);
        }
        for length in fit.lengths() {
            let place = start..start + length + 3;
            match received
                .get(place.clone())
                .map(|frame| verified(frame, modbus_crc))
            {
                Some(Some(body)) => return Scan::found(&body[1..], place),
                Some(None) => scan.damaged = true,
                None => scan.under_way = true,
            }
        }
    }
    scan
}
