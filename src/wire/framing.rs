//! The ways a PDU travels, behind one face.

use std::ops::Range;

use super::{Request, ascii, gprs, mbap, rtu};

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub address: u8,
    pub pdu: Vec<u8>,
}

/// What the bytes received so far hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scan {
    /// The reply's PDU, and where its frame lies.
    pub reply: Option<(Vec<u8>, Range<usize>)>,
    /// What looks like the reply has begun and not ended.
    pub under_way: bool,
    /// What looked like the reply failed its checksum.
    pub damaged: bool,
    /// A sound frame came from the meter, with the right function, and does not fit the request.
    pub misfit: bool,
    /// The far end said that it could not reach the meter.
    pub undelivered: bool,
    /// How many bytes were the request's own echo.
    pub echoed: usize,
}

impl Scan {
    pub(super) fn note_other(&mut self, frame: &Frame, request: &Request) {
        self.misfit |= request.is_answered_from(frame.address)
            && frame.pdu.first() == Some(&request.function());
    }

    pub(super) fn found(pdu: &[u8], place: Range<usize>) -> Self {
        Self {
            reply: Some((pdu.to_vec(), place)),
            ..Self::default()
        }
    }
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

    /// Opens one whole frame.
    pub fn open(self, frame: &[u8]) -> Result<Frame, String> {
        match self {
            Self::Rtu => rtu::open(frame),
            Self::Ascii => ascii::open(frame),
            Self::Mbap => mbap::open(frame),
            Self::Gprs { .. } => gprs::open(frame),
        }
    }

    /// How many bytes a PDU takes on the meter's own line.
    pub fn line_bytes(self, pdu: usize) -> usize {
        if self == Self::Ascii {
            2 * (pdu + 2) + 3
        } else {
            pdu + 3
        }
    }

    /// Looks for the reply to `request`, which went out as `sent`, passing over whatever else is there.
    ///
    /// The request's own bytes are an echo, except that a write is confirmed by a copy of itself: there only
    /// `echoes` can tell.
    pub fn scan(
        self,
        received: &[u8],
        request: &Request,
        sent: &[u8],
        number: u16,
        echoes: bool,
    ) -> Scan {
        let echo = if echoes || !request.accepts(&request.pdu) {
            echo_in(received, sent)
        } else {
            None
        };
        let skipped = echo.clone().map_or(0, |echo| echo.end);
        let rest = &received[skipped..];
        let mut scan = match self {
            Self::Rtu => rtu::scan(rest, request),
            Self::Ascii => ascii::scan(rest, request),
            Self::Mbap => mbap::scan(rest, request, number),
            Self::Gprs { .. } => gprs::scan(rest, request, number),
        };
        if let Some((_, place)) = &mut scan.reply {
            *place = place.start + skipped..place.end + skipped;
            // The first bytes of an echo can pass for a whole reply, when the byte still to come is a zero.
            if echo.is_none()
                && received.len() - place.start < sent.len()
                && sent.starts_with(&received[place.start..])
            {
                let rest_is_zeros = sent[received.len() - place.start..]
                    .iter()
                    .all(|byte| *byte == 0);
                if rest_is_zeros {
                    return Scan {
                        under_way: true,
                        ..Scan::default()
                    };
                }
            }
        }
        Scan {
            echoed: echo.map_or(0, |echo| echo.len()),
            ..scan
        }
    }
}

fn echo_in(received: &[u8], sent: &[u8]) -> Option<Range<usize>> {
    // An echo comes first, after at most a few stray bytes. Further in, the same bytes would be a reply's data.
    const MOST_STRAY_BYTES: usize = 64;
    let at = received
        .windows(sent.len().max(1))
        .take(MOST_STRAY_BYTES)
        .position(|window| window == sent)?;
    Some(at..at + sent.len())
}
