//! The ways a PDU travels, behind one interface.

use std::ops::Range;

use super::{Frame, FrameError, Request, Scan, ascii, gprs, mbap, rtu};

/// An echo comes first, after at most a few stray bytes. Further in, the same bytes would be a
/// reply's data.
const MOST_BYTES_BEFORE_ECHO: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Rtu,
    Ascii,
    Mbap,
    /// With `inner_crc`, the translated frame keeps its own CRC.
    Gprs {
        inner_crc: bool,
    },
}

impl Framing {
    /// Whether the framing itself ties a reply to its request.
    pub fn is_numbered(self) -> bool {
        matches!(self, Self::Mbap | Self::Gprs { .. })
    }

    pub fn encode(self, address: u8, pdu: &[u8], number: u16) -> Vec<u8> {
        match self {
            Self::Rtu => rtu::encode(address, pdu),
            Self::Ascii => ascii::encode(address, pdu),
            Self::Mbap => mbap::encode(number, address, pdu),
            Self::Gprs { inner_crc } => gprs::translate(number, address, pdu, inner_crc),
        }
    }

    /// All that goes out for `request`: its preamble and its frame.
    pub fn encode_request(self, request: &Request, number: u16) -> Vec<u8> {
        let frame = self.encode(request.address, &request.pdu, number);
        if request.preamble.is_empty() {
            return frame;
        }
        [&request.preamble[..], &frame].concat()
    }

    /// Opens one whole frame.
    pub fn open(self, frame: &[u8]) -> Result<Frame, FrameError> {
        match self {
            Self::Rtu => rtu::open(frame),
            Self::Ascii => ascii::open(frame),
            Self::Mbap => mbap::open(frame),
            Self::Gprs { .. } => gprs::open(frame),
        }
    }

    /// How many bytes a PDU takes on the meter's own line, which is RTU behind a network framing.
    pub fn line_bytes(self, pdu_size: usize) -> usize {
        match self {
            Self::Ascii => ascii::frame_size(pdu_size),
            Self::Rtu | Self::Mbap | Self::Gprs { .. } => rtu::frame_size(pdu_size),
        }
    }

    /// Looks for the reply to `request`, which went out as `sent`, passing over whatever else is
    /// there.
    ///
    /// The request's own bytes are an echo, except that a write is confirmed by a copy of itself:
    /// there only `echoes` can tell.
    pub fn scan(
        self,
        received: &[u8],
        request: &Request,
        sent: &[u8],
        number: u16,
        echoes: bool,
    ) -> Scan {
        let copy_is_echo = echoes || !request.accepts(&request.pdu);
        if copy_is_echo && let Some(echo) = find_echo(received, sent) {
            let mut scan = self.find_reply(&received[echo.end..], request, number);
            if let Some((_, place)) = &mut scan.reply {
                place.start += echo.end;
                place.end += echo.end;
            }
            scan.echoed = echo.len();
            return scan;
        }

        let scan = self.find_reply(received, request, number);
        if let Some((_, place)) = &scan.reply
            && is_echo_short_of_zeros(&received[place.start..], sent)
        {
            return Scan {
                under_way: true,
                ..Scan::default()
            };
        }
        scan
    }

    fn find_reply(self, received: &[u8], request: &Request, number: u16) -> Scan {
        match self {
            Self::Rtu => rtu::scan(received, request),
            Self::Ascii => ascii::scan(received, request),
            Self::Mbap => mbap::scan(received, request, number),
            Self::Gprs { .. } => gprs::scan(received, request, number),
        }
    }
}

fn find_echo(received: &[u8], sent: &[u8]) -> Option<Range<usize>> {
    let start = received
        .windows(sent.len().max(1))
        .take(MOST_BYTES_BEFORE_ECHO)
        .position(|window| window == sent)?;
    Some(start..start + sent.len())
}

/// The first bytes of an echo can pass for a whole reply, when the byte still to come is a zero.
fn is_echo_short_of_zeros(bytes: &[u8], sent: &[u8]) -> bool {
    let Some(still_to_come) = sent.strip_prefix(bytes) else {
        return false;
    };
    !still_to_come.is_empty() && still_to_come.iter().all(|byte| *byte == 0)
}
