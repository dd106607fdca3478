//! Modbus ASCII.

use super::checksum::lrc;
use super::{Fit, Frame, FrameError, Request, Scan};

pub(super) fn frame_size(pdu_size: usize) -> usize {
    const ADDRESS_AND_LRC: usize = 2;
    const COLON_AND_LINE_END: usize = 3;
    2 * (pdu_size + ADDRESS_AND_LRC) + COLON_AND_LINE_END
}

pub fn encode(address: u8, pdu: &[u8]) -> Vec<u8> {
    let mut body = [&[address], pdu].concat();
    body.push(lrc(&body));
    format!(":{}\r\n", hex::encode_upper(body)).into_bytes()
}

pub fn open(frame: &[u8]) -> Result<Frame, FrameError> {
    let Some(digits) = frame.trim_ascii().strip_prefix(b":") else {
        return Err(FrameError::NoColon);
    };
    let bytes = hex::decode(digits).map_err(FrameError::NotHex)?;
    let (&found, body) = bytes.split_last().ok_or(FrameError::TooShort)?;
    let (&address, pdu) = body.split_first().ok_or(FrameError::TooShort)?;
    if pdu.is_empty() {
        return Err(FrameError::TooShort);
    }
    let computed = lrc(body);
    if found != computed {
        return Err(FrameError::BadLrc { found, computed });
    }
    Ok(Frame {
        address,
        pdu: pdu.to_vec(),
    })
}

pub fn scan(received: &[u8], request: &Request) -> Scan {
    let mut scan = Scan::default();
    for (start, byte) in received.iter().enumerate() {
        if *byte != b':' {
            continue;
        }
        let digits = &received[start + 1..];
        let Some(offset) = digits.iter().position(|byte| matches!(byte, b'\n' | b':')) else {
            scan.under_way = could_become_the_reply(digits, request);
            break;
        };
        let last = start + 1 + offset;
        // A colon begins a frame anew.
        if received[last] == b':' {
            continue;
        }
        match open(&received[start..=last]) {
            Ok(frame) if request.is_answered_by(frame.address, &frame.pdu) => {
                return Scan::found(&frame.pdu, start..last + 1);
            }
            Ok(frame) => scan.note_other(&frame, request),
            Err(_) => scan.damaged = true,
        }
    }
    scan
}

fn could_become_the_reply(digits: &[u8], request: &Request) -> bool {
    let digits = digits.trim_ascii_end();
    let whole_pairs = &digits[..digits.len() / 2 * 2];
    let Ok(bytes) = hex::decode(whole_pairs) else {
        return false;
    };
    let Some((address, pdu)) = bytes.split_first() else {
        return true;
    };
    request.is_answered_from(*address) && request.fit(pdu) != Fit::No
}
