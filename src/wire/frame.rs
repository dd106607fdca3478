//! What every framing carries, and why a frame may not open.

use thiserror::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub address: u8,
    pub pdu: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Error)]
pub enum FrameError {
    #[error("too short for a frame")]
    TooShort,
    /// Each CRC is in the order of the wire.
    #[error(
        "bad CRC: the frame has {:02X} {:02X}, its bytes give {:02X} {:02X}",
        .found[0], .found[1], .computed[0], .computed[1]
    )]
    BadCrc { found: [u8; 2], computed: [u8; 2] },

    #[error("an ASCII frame begins with a colon")]
    NoColon,
    #[error("not pairs of hex digits: {0}")]
    NotHex(hex::FromHexError),
    #[error("bad LRC: the frame has {found:02X}, its bytes give {computed:02X}")]
    BadLrc { found: u8, computed: u8 },

    #[error("not a Modbus TCP header")]
    BadHeader,
    #[error("the header promises {promised} bytes, the frame has {found}")]
    WrongSize { promised: usize, found: usize },

    #[error("bad CRC")]
    BadDatagramCrc,
    #[error("not a command of the GPRS mode")]
    UnknownCommand,
    #[error("no Modbus frame inside")]
    NoFrameInside,
}

/// For a caller that only shows the error.
impl From<FrameError> for String {
    fn from(error: FrameError) -> Self {
        error.to_string()
    }
}
