//! A request, with all that a link must know to find its reply.

use std::ops::RangeInclusive;

pub const READ_HOLDING: u8 = 0x03;
pub const READ_INPUT: u8 = 0x04;
pub const WRITE_ONE: u8 = 0x06;
pub const WRITE_MANY: u8 = 0x10;
pub const REPORT_ID: u8 = 0x11;
/// Added to the function that a meter refuses.
pub const EXCEPTION: u8 = 0x80;

/// The function and the exception's code.
pub const EXCEPTION_SIZE: usize = 2;
/// The function and the count of the bytes that follow.
pub(super) const COUNTED_HEADER: usize = 2;

/// What the first bytes of a PDU say about its being the reply.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fit {
    /// Too few bytes to tell.
    More,
    /// It answers something else.
    No,
    /// It is the reply, and this long.
    Length(usize),
    /// It is the reply, and the frame's checksum must choose among these lengths.
    AnyOf(Vec<usize>),
}

impl Fit {
    /// `length`, if `reply` begins with `header`.
    pub fn after(header: &[u8], reply: &[u8], length: impl FnOnce() -> Self) -> Self {
        if reply.starts_with(header) {
            length()
        } else if header.starts_with(reply) {
            Self::More
        } else {
            Self::No
        }
    }

    pub fn lengths(&self) -> &[usize] {
        match self {
            Self::More | Self::No => &[],
            Self::Length(length) => std::slice::from_ref(length),
            Self::AnyOf(lengths) => lengths,
        }
    }
}

/// Tells the reply to one request from any other PDU.
type Shape = Box<dyn Fn(&[u8]) -> Fit + Send + Sync>;

pub struct Request {
    pub address: u8,
    pub pdu: Vec<u8>,
    /// Bytes that go before the frame and outside its checksum, such as those that wake a meter.
    pub preamble: Vec<u8>,
    /// About how long the reply's PDU can be, so that the deadline allows for it.
    pub longest: usize,
    /// False where asking twice does something twice.
    pub repeatable: bool,
    /// The reply carries the request's own number, so it cannot be taken for another's.
    pub numbered: bool,
    /// It asks only whether anyone is there, so a late reply to another request answers it too.
    pub takes_any_reply: bool,
    /// The request or its reply holds a password.
    pub secret: bool,
    shape: Shape,
}

impl Request {
    /// `shape` sees each candidate PDU from its function code on. A plain exception fits whatever
    /// it says.
    pub fn new(
        address: u8,
        pdu: Vec<u8>,
        longest: usize,
        shape: impl Fn(&[u8]) -> Fit + Send + Sync + 'static,
    ) -> Self {
        Self {
            address,
            pdu,
            preamble: Vec::new(),
            longest,
            repeatable: true,
            numbered: false,
            takes_any_reply: false,
            secret: false,
            shape: Box::new(shape),
        }
    }

    /// A request whose reply is `header` and then `data` bytes.
    pub fn with_reply(address: u8, pdu: Vec<u8>, header: Vec<u8>, data: usize) -> Self {
        let length = header.len() + data;
        Self::new(address, pdu, length, move |reply| {
            Fit::after(&header, reply, || Fit::Length(length))
        })
    }

    /// A request whose reply states its own size in its second byte.
    pub fn with_counted_reply(address: u8, pdu: Vec<u8>, sizes: RangeInclusive<usize>) -> Self {
        let function = pdu.first().copied().unwrap_or_default();
        let longest = COUNTED_HEADER + sizes.end();
        Self::new(address, pdu, longest, move |reply| {
            Fit::after(&[function], reply, || fit_by_count(reply, &sizes))
        })
    }

    pub fn read(address: u8, function: u8, start: u16, count: u16) -> Self {
        let size = 2 * usize::from(count);
        let reply_header = vec![function, size as u8];
        Self::with_reply(address, pdu(function, &[start, count]), reply_header, size)
    }

    /// Its reply is a copy of it.
    pub fn write_one(address: u8, register: u16, value: u16) -> Self {
        let pdu = pdu(WRITE_ONE, &[register, value]);
        Self::with_reply(address, pdu.clone(), pdu, 0)
    }

    /// Its reply is a copy of its header.
    pub fn write_many(address: u8, start: u16, data: &[u8]) -> Self {
        let count = (data.len() / 2) as u16;
        let header = pdu(WRITE_MANY, &[start, count]);
        let pdu = [&header[..], &[data.len() as u8], data].concat();
        Self::with_reply(address, pdu, header, 0)
    }

    pub fn after_preamble(self, preamble: Vec<u8>) -> Self {
        Self { preamble, ..self }
    }

    pub fn taking_any_reply(self) -> Self {
        Self {
            takes_any_reply: true,
            ..self
        }
    }

    pub fn once(self) -> Self {
        Self {
            repeatable: false,
            ..self
        }
    }

    pub fn secret(self, secret: bool) -> Self {
        Self { secret, ..self }
    }

    pub fn numbered(self) -> Self {
        Self {
            numbered: true,
            ..self
        }
    }

    pub fn function(&self) -> u8 {
        self.pdu.first().copied().unwrap_or_default()
    }

    /// A request to whoever listens may be answered from the meter's own address.
    pub fn is_answered_from(&self, address: u8) -> bool {
        address == self.address || is_for_anyone(self.address)
    }

    pub fn fit(&self, reply: &[u8]) -> Fit {
        let fit = (self.shape)(reply);
        let is_exception = reply.first() == Some(&(self.function() | EXCEPTION));
        if fit == Fit::No && is_exception {
            return Fit::Length(EXCEPTION_SIZE);
        }
        fit
    }

    /// Whether a PDU whose end the framing gave is the reply.
    pub fn accepts(&self, reply: &[u8]) -> bool {
        self.fit(reply).lengths().contains(&reply.len())
    }

    /// Whether a whole frame is the reply.
    pub(super) fn is_answered_by(&self, address: u8, pdu: &[u8]) -> bool {
        self.is_answered_from(address) && self.accepts(pdu)
    }
}

fn fit_by_count(reply: &[u8], sizes: &RangeInclusive<usize>) -> Fit {
    let [_function, size, ..] = *reply else {
        return Fit::More;
    };
    let size = usize::from(size);
    if sizes.contains(&size) {
        Fit::Length(COUNTED_HEADER + size)
    } else {
        Fit::No
    }
}

/// Whether a request to this address is for whichever meter is on the line. Each family takes
/// one of these, or both.
pub fn is_for_anyone(address: u8) -> bool {
    matches!(address, 0 | 254)
}

/// A function code followed by big-endian words.
pub fn pdu(function: u8, words: &[u16]) -> Vec<u8> {
    let mut pdu = Vec::with_capacity(1 + 2 * words.len());
    pdu.push(function);
    for word in words {
        pdu.extend(word.to_be_bytes());
    }
    pdu
}

pub fn exception_code(reply: &[u8]) -> Option<u8> {
    match reply {
        [function, code, ..] if function & EXCEPTION != 0 => Some(*code),
        _ => None,
    }
}
