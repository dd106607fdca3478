//! Why the meter refuses a request.

use crate::simulator::pdu;

/// It follows the code and means nothing (section 3.1). This is what real meters send.
const SERVICE_BYTE: u8 = 0x3F;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    UnknownFunction,
    /// An element or a type of values that does not exist. It also answers whatever the manual has
    /// no code for.
    BadRequest,
    NoData,
    SchemeChanged,
    ListTooLong,
    OutputsNotRemote,
}

impl Exception {
    pub fn code(self) -> u8 {
        match self {
            Self::UnknownFunction => 1,
            Self::BadRequest => 2,
            Self::NoData => 3,
            Self::SchemeChanged | Self::ListTooLong => 5,
            Self::OutputsNotRemote => 7,
        }
    }
}

pub fn refusal(function: u8, code: u8) -> Vec<u8> {
    let mut refusal = pdu::refusal(function, code);
    refusal.push(SERVICE_BYTE);
    refusal
}
