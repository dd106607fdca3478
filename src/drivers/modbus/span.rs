//! A run of registers or bits, and the reply that holds them.

use crate::drivers::decode::raw::register;
use crate::wire::Request;
use crate::wire::request::{READ_INPUT, pdu};

const READ_COILS: u8 = 0x01;
const READ_DISCRETE_INPUTS: u8 = 0x02;

/// Registers or bits of one function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub function: u8,
    pub start: u32,
    /// The address after its last, which may be 65536.
    pub end: u32,
}

impl Span {
    pub fn is_bits(self) -> bool {
        self.function <= READ_DISCRETE_INPUTS
    }

    pub fn len(self) -> u32 {
        self.end - self.start
    }

    /// The shortest span that holds both.
    pub fn with(self, other: Self) -> Self {
        Self {
            function: self.function,
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    pub(super) fn request(self, address: u8) -> Request {
        let count = self.len() as u16;
        let size = if self.is_bits() {
            count.div_ceil(8)
        } else {
            2 * count
        };
        let question = pdu(self.function, &[self.start as u16, count]);
        let header = vec![self.function, size as u8];
        Request::with_reply(address, question, header, size.into())
    }
}

/// A span with the data that a reply gave for it.
pub(super) struct Block {
    pub span: Span,
    pub bytes: Vec<u8>,
}

impl Block {
    /// `None` unless `reply` answers a read of bits or registers.
    pub fn of_exchange(request: &[u8], reply: &[u8]) -> Option<Self> {
        let [function @ READ_COILS..=READ_INPUT, range @ ..] = request else {
            return None;
        };
        let [_size, bytes @ ..] = reply.strip_prefix(&[*function])? else {
            return None;
        };
        let start = u32::from(register(range, 0));
        let count = u32::from(register(range, 1));
        Some(Self {
            span: Span {
                function: *function,
                start,
                end: start + count,
            },
            bytes: bytes.to_vec(),
        })
    }

    /// The first bit of `part`, as 0 or 1; `None` if `part` does not lie in the block.
    pub fn bit(&self, part: Span) -> Option<u8> {
        let offset = self.offset_of(part)?;
        let byte = self.bytes.get(offset / 8)?;
        Some((byte >> (offset % 8)) & 1)
    }

    /// `None` if `part` does not lie in the block.
    pub fn registers(&self, part: Span) -> Option<&[[u8; 2]]> {
        let offset = self.offset_of(part)?;
        let (registers, _odd_byte) = self.bytes.as_chunks();
        registers.get(offset..offset + part.len() as usize)
    }

    fn offset_of(&self, part: Span) -> Option<usize> {
        if part.function != self.span.function || part.end > self.span.end {
            return None;
        }
        let offset = part.start.checked_sub(self.span.start)?;
        Some(offset as usize)
    }
}
