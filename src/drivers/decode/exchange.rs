//! Finds the registers in a standard request and its reply, for a driver to explain.

use super::raw::register;
use crate::wire::request::{READ_HOLDING, READ_INPUT, WRITE_MANY};

/// The registers that one exchange carried.
#[derive(Clone, Copy)]
pub struct Registers<'a> {
    pub function: u8,
    pub start: u16,
    pub data: &'a [u8],
}

impl<'a> Registers<'a> {
    /// Those in the reply to a read of holding or input registers.
    pub fn read(request: &[u8], reply: &'a [u8]) -> Option<Self> {
        let [function @ (READ_HOLDING | READ_INPUT), range @ ..] = request else {
            return None;
        };
        let [answered, _size, data @ ..] = reply else {
            return None;
        };
        if answered != function {
            return None;
        }
        Some(Self {
            function: *function,
            start: register(range, 0),
            data,
        })
    }

    /// Those that a request writes, while it has no reply; otherwise those that the reply gives.
    pub fn written_or_read(request: &'a [u8], reply: &'a [u8]) -> Option<Self> {
        if reply.is_empty() {
            Self::written(request)
        } else {
            Self::read(request, reply)
        }
    }

    fn written(request: &'a [u8]) -> Option<Self> {
        let [WRITE_MANY, high, low, _, _, _size, data @ ..] = request else {
            return None;
        };
        Some(Self {
            function: WRITE_MANY,
            start: u16::from_be_bytes([*high, *low]),
            data,
        })
    }
}
