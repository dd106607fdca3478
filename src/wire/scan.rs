//! The result of looking for a reply among received bytes.

use std::ops::Range;

use thiserror::Error;

use super::{Frame, Request};

/// What the bytes received so far hold. Without a reply, several of the findings can hold at once.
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
    /// A Modbus TCP frame would be the reply, but for this field of its header.
    pub wrong_field: Option<WrongField>,
    /// The far end said that it could not reach the meter.
    pub undelivered: bool,
    /// How many bytes were the request's own echo.
    pub echoed: usize,
}

/// The field by which a Modbus TCP header fails to match its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Error)]
pub enum WrongField {
    #[error(
        "it has transaction id {found}, not {asked}; \
         the device does not copy the id, or answers later than `timeout`"
    )]
    Transaction { asked: u16, found: u16 },
    #[error("its header gives a length of {promised}, and {found} bytes follow")]
    Length { promised: usize, found: usize },
    #[error("it comes from unit {found}, not {asked}; try `address: {found}`")]
    Unit { asked: u8, found: u8 },
}

impl Scan {
    pub(super) fn found(pdu: &[u8], place: Range<usize>) -> Self {
        Self {
            reply: Some((pdu.to_vec(), place)),
            ..Self::default()
        }
    }

    /// Takes note of a sound frame that is not the reply.
    pub(super) fn note_other(&mut self, frame: &Frame, request: &Request) {
        let has_same_function = frame.pdu.first() == Some(&request.function());
        if has_same_function && request.is_answered_from(frame.address) {
            self.misfit = true;
        }
    }
}
