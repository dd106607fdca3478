//! Modbus RTU, ASCII and MBAP as a device speaks them.

use std::mem;

use crate::wire::checksum::{lrc, modbus_crc, sealed, verified};

/// Room for Piterflow's longest request, with 408 bytes of data, in ASCII.
const LONGEST_REQUEST: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Rtu,
    Ascii,
    Mbap,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// Only MBAP carries it.
    pub transaction: u16,
    pub address: u8,
    pub pdu: Vec<u8>,
}

impl Frame {
    /// From an address and a PDU of at least a function code.
    pub fn from_body(body: &[u8]) -> Option<Self> {
        let (&address, pdu) = body.split_first().filter(|(_, pdu)| !pdu.is_empty())?;
        Some(Self {
            transaction: 0,
            address,
            pdu: pdu.to_vec(),
        })
    }

    pub fn from_rtu(bytes: &[u8]) -> Option<Self> {
        Self::from_body(verified(bytes, modbus_crc)?)
    }

    pub fn body(&self) -> Vec<u8> {
        [&[self.address], self.pdu.as_slice()].concat()
    }
}

impl Framing {
    pub fn encode(self, frame: &Frame) -> Vec<u8> {
        let body = frame.body();
        match self {
            Self::Rtu => sealed(body),
            Self::Ascii => {
                format!(":{}{:02X}\r\n", hex::encode_upper(&body), lrc(&body)).into_bytes()
            }
            Self::Mbap => [
                &frame.transaction.to_be_bytes(),
                &[0, 0],
                &(body.len() as u16).to_be_bytes(),
                body.as_slice(),
            ]
            .concat(),
        }
    }
}

/// Finds requests in the bytes that come in, and skips whatever else is there.
pub struct Receiver {
    framing: Framing,
    buffer: Vec<u8>,
}

impl Receiver {
    pub fn new(framing: Framing) -> Self {
        Self {
            framing,
            buffer: Vec::new(),
        }
    }

    /// The requests that `bytes` complete.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Frame> {
        self.buffer.extend(bytes);
        let find = match self.framing {
            Framing::Rtu => find_rtu,
            Framing::Ascii => find_ascii,
            Framing::Mbap => find_mbap,
        };
        let mut requests = Vec::new();
        while let Some((used, request)) = find(&self.buffer) {
            self.buffer.drain(..used);
            requests.extend(request);
        }
        self.buffer
            .drain(..self.buffer.len().saturating_sub(LONGEST_REQUEST));
        requests
    }

    pub fn awaits_silence(&self) -> bool {
        self.framing == Framing::Rtu && !self.buffer.is_empty()
    }

    /// Silence ends an RTU frame of any length, so that a malformed request still earns its exception.
    pub fn silence(&mut self) -> Option<Frame> {
        Frame::from_rtu(&mem::take(&mut self.buffer))
    }
}

/// How many bytes are dealt with, and the request if they held one; `None` while more are needed.
type Found = Option<(usize, Option<Frame>)>;

fn find_rtu(buffer: &[u8]) -> Found {
    (0..buffer.len()).find_map(|start| {
        let bytes = buffer.get(start..)?;
        let unknown = if start == 0 { bytes.len() } else { 0 };
        rtu_lengths(bytes, unknown).into_iter().find_map(|length| {
            let request = Frame::from_rtu(bytes.get(..length)?)?;
            Some((start + length, Some(request)))
        })
    })
}

/// The lengths that a request starting with `bytes` can have in any family, longest first and padded with 0.
fn rtu_lengths(bytes: &[u8], unknown: usize) -> [usize; 3] {
    let byte = |index: usize| bytes.get(index).copied().map_or(0, usize::from);
    match byte(1) {
        0x01..=0x06 | 0x44 => [8, 0, 0],
        0x0F | 0x10 => [9 + byte(6), 0, 0],
        0x11 => [4, 0, 0],
        // VHM-T's read by serial number; the archive pages of TVK and TMK.
        0x41 => [14, 9, 0],
        // VHM-T's write by serial number; KARAT's record; the page search of TVK and TMK.
        0x42 => [14, 10, 8],
        0x43 => [15 + byte(12), 0, 0],
        0x45 => [14, 0, 0],
        0x48 => [16 + byte(10) * 256 + byte(11), 0, 0],
        _ => [unknown, 0, 0],
    }
}

fn find_ascii(buffer: &[u8]) -> Found {
    let end = buffer.iter().position(|&byte| byte == b'\n')?;
    Some((end + 1, decode_ascii(buffer.get(..end)?)))
}

fn decode_ascii(line: &[u8]) -> Option<Frame> {
    let start = line.iter().rposition(|&byte| byte == b':')?;
    let digits = line.get(start + 1..)?.strip_suffix(b"\r")?;
    // Piterflow manual, 1.3.2: only 0-9 and A-F are allowed.
    let bytes = hex::decode(digits)
        .ok()
        .filter(|_| !digits.iter().any(u8::is_ascii_lowercase))?;
    let (&check, body) = bytes.split_last()?;
    Frame::from_body(body).filter(|_| lrc(body) == check)
}

fn find_mbap(buffer: &[u8]) -> Found {
    let (header, rest) = buffer.split_first_chunk::<6>()?;
    let [transaction, protocol, length] =
        [0, 2, 4].map(|at| u16::from_be_bytes([header[at], header[at + 1]]));
    let end = header.len() + usize::from(length);
    if protocol != 0 || end > LONGEST_REQUEST {
        // Nothing tells where the next header starts.
        return Some((buffer.len(), None));
    }
    let request = Frame::from_body(rest.get(..usize::from(length))?);
    Some((
        end,
        request.map(|request| Frame {
            transaction,
            ..request
        }),
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn bodies(framing: Framing, pieces: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<String> {
        let mut receiver = Receiver::new(framing);
        let requests = pieces
            .into_iter()
            .flat_map(|piece| receiver.push(piece.as_ref()));
        requests
            .map(|request| hex::encode_upper(request.body()))
            .collect()
    }

    #[test]
    fn printed_rtu_requests_are_found_without_silence_however_they_are_cut() {
        let wire =
            hex::decode("010300000001840A01102060000204110507107A87014401000006703B").unwrap();
        for size in 1..=wire.len() {
            let found = bodies(Framing::Rtu, wire.chunks(size));
            assert_eq!(
                found,
                ["010300000001", "0110206000020411050710", "014401000006"],
                "pieces of {size}"
            );
        }
    }

    #[test]
    fn each_familys_meaning_of_a_function_code_is_framed() {
        for body in [
            "0111",
            "01410000050004",
            "0142001A010F",
            "014200010E0F011A",
            "FD4136208050000010000002",
            "FD4236208050000003000005",
            "FD4336208050000003000001020005",
            "FD4536208050000001000006",
            "1B48001C0002216600020004000100000000",
            "012B0E0100",
        ] {
            assert_eq!(
                bodies(Framing::Rtu, [sealed(hex::decode(body).unwrap())]),
                [body]
            );
        }
    }

    #[test]
    fn rtu_request_is_found_after_a_damaged_one_and_a_modems_greeting() {
        let [damaged, good] =
            ["010300000001840B", "01030708000104BC"].map(|frame| hex::decode(frame).unwrap());
        assert_eq!(
            bodies(
                Framing::Rtu,
                [&damaged[..], b"20260115073000,MOD=DAT,\r", &good]
            ),
            ["010307080001"]
        );
    }

    #[test]
    fn ascii_needs_a_right_lrc_and_capital_letters() {
        let lines = [
            ":00480A6D0004000000000000000B33\r\n",
            ":00480a6d0004000000000000000b32\r\n",
            ":0103",
        ];
        let wire = lines.concat() + ":00480A6D0004000000000000000B32\r\n";
        assert_eq!(
            bodies(Framing::Ascii, wire.as_bytes().chunks(5)),
            ["00480A6D0004000000000000000B"]
        );
    }

    #[test]
    fn mbap_of_another_protocol_is_skipped() {
        let pieces = ["000100010006010300000001", "0002000000", "06010300070002"]
            .map(|piece| hex::decode(piece).unwrap());
        assert_eq!(bodies(Framing::Mbap, pieces), ["010300070002"]);
    }

    proptest! {
        #[test]
        fn no_bytes_panic_a_receiver(bytes in proptest::collection::vec(any::<u8>(), 0..200)) {
            for framing in [Framing::Rtu, Framing::Ascii, Framing::Mbap] {
                bodies(framing, bytes.chunks(50));
            }
        }
    }
}
