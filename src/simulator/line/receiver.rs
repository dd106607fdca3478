//! Finds requests in the bytes that come in, and skips whatever else is there.

use super::framing::{Frame, Framing, MODBUS_PROTOCOL};
use crate::simulator::meter::{Preamble, WAKE_UP};

/// Room for Piterflow's longest request, with 408 bytes of data, in ASCII.
const LONGEST_REQUEST: usize = 1024;
const MBAP_HEADER_BYTES: usize = 6;

pub struct Receiver {
    framing: Framing,
    buffer: Vec<u8>,
    /// Wake-up bytes that came alone before the last silence. They count for the next request.
    early_wake_up: Vec<u8>,
}

/// What the first bytes of the buffer came to.
struct Found {
    /// How many bytes are dealt with.
    used: usize,
    /// `None` if they held no sound request.
    request: Option<Frame>,
}

impl Receiver {
    pub fn new(framing: Framing) -> Self {
        Self {
            framing,
            buffer: Vec::new(),
            early_wake_up: Vec::new(),
        }
    }

    /// The requests that `bytes` complete.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Frame> {
        self.buffer.extend(bytes);
        let mut requests = Vec::new();
        while let Some(found) = self.find() {
            self.buffer.drain(..found.used);
            if let Some(request) = found.request {
                requests.push(self.with_early_wake_up(request));
            }
        }
        let excess = self.buffer.len().saturating_sub(LONGEST_REQUEST);
        self.buffer.drain(..excess);
        requests
    }

    pub fn awaits_silence(&self) -> bool {
        self.framing == Framing::Rtu && !self.buffer.is_empty()
    }

    /// Silence ends an RTU frame of any length, so that a malformed request still earns its
    /// exception, and one whose byte count is false is found.
    pub fn end_by_silence(&mut self) -> Option<Frame> {
        let request = Frame::from_rtu(&self.buffer).or_else(|| behind_preamble(&self.buffer));
        if let Some(request) = request {
            self.buffer.clear();
            return Some(self.with_early_wake_up(request));
        }
        self.early_wake_up.clear();
        if self.buffer.iter().all(|&byte| byte == WAKE_UP) {
            self.early_wake_up.extend(&self.buffer);
        }
        self.buffer.clear();
        None
    }

    fn with_early_wake_up(&mut self, mut request: Frame) -> Frame {
        let early = self.early_wake_up.drain(..);
        request.preamble.bytes.splice(..0, early);
        request
    }

    /// `None` while more bytes are needed.
    fn find(&self) -> Option<Found> {
        match self.framing {
            Framing::Rtu => find_rtu(&self.buffer),
            Framing::Ascii => find_ascii(&self.buffer),
            Framing::Mbap => find_mbap(&self.buffer),
        }
    }
}

fn find_rtu(buffer: &[u8]) -> Option<Found> {
    for start in 0..buffer.len() {
        let bytes = &buffer[start..];
        let lengths = match rtu_lengths(bytes) {
            Some(lengths) => lengths,
            // A request with an unknown function is taken only if it is all that has come.
            None if start == 0 => vec![bytes.len()],
            None => continue,
        };
        for length in lengths {
            if let Some(mut request) = bytes.get(..length).and_then(Frame::from_rtu) {
                request.preamble.bytes = preamble_in(&buffer[..start]).to_vec();
                return Some(Found {
                    used: start + length,
                    request: Some(request),
                });
            }
        }
    }
    None
}

/// The end of what was skipped before a request, as far as it can be a preamble. A byte that is no
/// wake-up byte counts only if it follows one, or came alone.
fn preamble_in(skipped: &[u8]) -> &[u8] {
    let Some((&last, earlier)) = skipped.split_last() else {
        return skipped;
    };
    let wake_up_count = count_wake_up(earlier.iter().rev());
    let is_end_of_noise = last != WAKE_UP && wake_up_count == 0 && !earlier.is_empty();
    if is_end_of_noise {
        return &[];
    }
    &skipped[earlier.len() - wake_up_count..]
}

/// The request of any length that fills the buffer but for a preamble.
fn behind_preamble(buffer: &[u8]) -> Option<Frame> {
    let wake_up_count = count_wake_up(buffer.iter());
    for length in [wake_up_count, wake_up_count + 1] {
        let (preamble, bytes) = buffer.split_at_checked(length)?;
        if let Some(mut request) = Frame::from_rtu(bytes) {
            request.preamble = Preamble {
                bytes: preamble.to_vec(),
                hides_request: true,
            };
            return Some(request);
        }
    }
    None
}

fn count_wake_up<'a>(bytes: impl Iterator<Item = &'a u8>) -> usize {
    bytes.take_while(|&&byte| byte == WAKE_UP).count()
}

/// The lengths that a request starting with `bytes` can have in any family, longest first.
fn rtu_lengths(bytes: &[u8]) -> Option<Vec<usize>> {
    // Where a byte count has not come yet, neither has the shortest request with it.
    let byte_at = |index: usize| bytes.get(index).copied().map_or(0, usize::from);
    let function = bytes.get(1)?;
    let lengths = match function {
        // The standard reads and single writes; VHM-T's journal.
        0x01..=0x06 | 0x44 => vec![8],
        // The standard multiple writes.
        0x0F | 0x10 => vec![9 + byte_at(6)],
        // The identity.
        0x11 => vec![4],
        // VHM-T's read by serial number; the archive pages of TVK and TMK.
        0x41 => vec![14, 9],
        // VHM-T's write by serial number; KARAT's record; the page search of TVK and TMK.
        0x42 => vec![14, 10, 8],
        // VHM-T's multiple write by serial number.
        0x43 => vec![15 + byte_at(12)],
        // VHM-T's journal by serial number.
        0x45 => vec![14],
        // Piterflow's write and read.
        0x48 => vec![16 + byte_at(10) * 256 + byte_at(11)],
        _ => return None,
    };
    Some(lengths)
}

fn find_ascii(buffer: &[u8]) -> Option<Found> {
    let line_feed = buffer.iter().position(|&byte| byte == b'\n')?;
    Some(Found {
        used: line_feed + 1,
        request: Frame::from_ascii(&buffer[..line_feed]),
    })
}

fn find_mbap(buffer: &[u8]) -> Option<Found> {
    let header: &[u8; MBAP_HEADER_BYTES] = buffer.first_chunk()?;
    let transaction = u16::from_be_bytes([header[0], header[1]]);
    let protocol = u16::from_be_bytes([header[2], header[3]]);
    let body_length = u16::from_be_bytes([header[4], header[5]]);
    let end = MBAP_HEADER_BYTES + usize::from(body_length);
    if protocol != MODBUS_PROTOCOL || end > LONGEST_REQUEST {
        // Nothing tells where the next header starts.
        return Some(Found {
            used: buffer.len(),
            request: None,
        });
    }
    let body = buffer.get(MBAP_HEADER_BYTES..end)?;
    let mut request = Frame::from_body(body);
    if let Some(request) = &mut request {
        request.transaction = transaction;
    }
    Some(Found { used: end, request })
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::wire::checksum::sealed;

    /// The bodies of the requests that are found, in hexadecimal.
    fn bodies(framing: Framing, pieces: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<String> {
        let mut receiver = Receiver::new(framing);
        let mut bodies = Vec::new();
        for piece in pieces {
            for request in receiver.push(piece.as_ref()) {
                bodies.push(hex::encode_upper(request.body()));
            }
        }
        bodies
    }

    fn unhex(digits: &str) -> Vec<u8> {
        hex::decode(digits).unwrap()
    }

    #[test]
    fn printed_rtu_requests_are_found_without_silence_however_they_are_cut() {
        let wire = unhex("010300000001840A01102060000204110507107A87014401000006703B");
        for size in 1..=wire.len() {
            assert_eq!(
                bodies(Framing::Rtu, wire.chunks(size)),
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
            assert_eq!(bodies(Framing::Rtu, [sealed(unhex(body))]), [body]);
        }
    }

    #[test]
    fn rtu_request_is_found_after_a_damaged_one_and_a_modems_greeting() {
        let damaged = unhex("010300000001840B");
        let greeting = b"20260115073000,MOD=DAT,\r".to_vec();
        let good = unhex("01030708000104BC");
        let found = bodies(Framing::Rtu, [damaged, greeting, good]);
        assert_eq!(found, ["010307080001"]);
    }

    #[test]
    fn ascii_needs_a_right_lrc_and_capital_letters() {
        let wrong_lrc = ":00480A6D0004000000000000000B33\r\n";
        let small_letters = ":00480a6d0004000000000000000b32\r\n";
        let cut_short = ":0103";
        let good = ":00480A6D0004000000000000000B32\r\n";
        let wire = [wrong_lrc, small_letters, cut_short, good].concat();
        let found = bodies(Framing::Ascii, wire.as_bytes().chunks(5));
        assert_eq!(found, ["00480A6D0004000000000000000B"]);
    }

    #[test]
    fn mbap_of_another_protocol_is_skipped() {
        let pieces = ["000100010006010300000001", "0002000000", "06010300070002"].map(unhex);
        assert_eq!(bodies(Framing::Mbap, pieces), ["010300070002"]);
    }

    proptest! {
        #[test]
        fn no_bytes_panic_a_receiver(bytes in vec(any::<u8>(), 0..200)) {
            for framing in [Framing::Rtu, Framing::Ascii, Framing::Mbap] {
                bodies(framing, bytes.chunks(50));
            }
        }
    }
}
