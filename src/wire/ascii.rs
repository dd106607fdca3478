//! Modbus ASCII.

use super::checksum::lrc;
use super::{Fit, Frame, Request, Scan};

pub fn encode(address: u8, pdu: &[u8]) -> Vec<u8> {
    let mut body = [&[address], pdu].concat();
    body.push(lrc(&body));
    format!(":{}\r\n", hex::encode_upper(body)).into_bytes()
}

pub fn open(frame: &[u8]) -> Result<Frame, String> {
    let digits = frame
        .trim_ascii()
        .strip_prefix(b":")
        .ok_or("an ASCII frame begins with a colon")?;
    let bytes = hex::decode(digits).map_err(|error| format!("not pairs of hex digits: {error}"))?;
    let [address, function, data @ .., check] = &bytes[..] else {
        return Err("too short for a frame".into());
    };
    let right = lrc(&bytes[..bytes.len() - 1]);
    if right != *check {
        return Err(format!(
            "bad LRC: the frame has {check:02X}, its bytes give {right:02X}"
        ));
    }
    Ok(Frame {
        address: *address,
        pdu: [&[*function], data].concat(),
    })
}

pub fn scan(received: &[u8], request: &Request) -> Scan {
    let mut scan = Scan::default();
    for start in (0..received.len()).filter(|at| received[*at] == b':') {
        let rest = &received[start + 1..];
        let Some(end) = rest.iter().position(|byte| matches!(byte, b'\n' | b':')) else {
            scan.under_way = could_become_the_reply(rest, request);
            break;
        };
        if rest[end] == b':' {
            continue;
        }
        let place = start..start + end + 2;
        match open(&received[place.clone()]) {
            Ok(frame) if request.is_answered_from(frame.address) && request.accepts(&frame.pdu) => {
                return Scan::found(&frame.pdu, place);
            }
            Ok(frame) => scan.note_other(&frame, request),
            Err(_) => scan.damaged = true,
        }
    }
    scan
}

fn could_become_the_reply(digits: &[u8], request: &Request) -> bool {
    let digits = digits.trim_ascii_end();
    match hex::decode(&digits[..digits.len() / 2 * 2]).as_deref() {
        Ok([]) => true,
        Ok([address, pdu @ ..]) => {
            request.is_answered_from(*address) && request.fit(pdu) != Fit::No
        }
        Err(_) => false,
    }
}
