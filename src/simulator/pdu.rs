//! The standard Modbus requests and replies, as a meter sees them.
//!
//! A request's `data` is what follows its function code. Which exception a malformed one gets is
//! for each family to say.

pub const READ_HOLDING_REGISTERS: u8 = 0x03;
pub const READ_INPUT_REGISTERS: u8 = 0x04;
pub const WRITE_REGISTER: u8 = 0x06;
pub const WRITE_REGISTERS: u8 = 0x10;
pub const REPORT_SERVER_ID: u8 = 0x11;

/// Set in the function code of a refusal.
pub const EXCEPTION_BIT: u8 = 0x80;

/// The most registers that the standard lets one request read, and write.
pub const MOST_READ: u16 = 125;
pub const MOST_WRITTEN: u16 = 123;

pub fn reply(function: u8, data: &[u8]) -> Vec<u8> {
    [&[function], data].concat()
}

pub fn refusal(function: u8, code: u8) -> Vec<u8> {
    vec![function | EXCEPTION_BIT, code]
}

/// The bytes with their count before them, as in the reply to a read.
pub fn with_byte_count(bytes: &[u8]) -> Vec<u8> {
    [&[bytes.len() as u8], bytes].concat()
}

/// The big-endian 16-bit field at a byte offset.
pub fn word_at(data: &[u8], offset: usize) -> Option<u16> {
    let bytes = data.get(offset..)?.first_chunk()?;
    Some(u16::from_be_bytes(*bytes))
}

/// The data of functions 0x03 and 0x04.
pub struct ReadRequest {
    pub start: u16,
    pub count: u16,
}

impl ReadRequest {
    pub fn parse(data: &[u8]) -> Option<Self> {
        if data.len() != 4 {
            return None;
        }
        Some(Self {
            start: word_at(data, 0)?,
            count: word_at(data, 2)?,
        })
    }

    pub fn has_standard_count(&self) -> bool {
        (1..=MOST_READ).contains(&self.count)
    }
}

/// The data of function 0x06.
pub struct SingleWrite {
    pub register: u16,
    pub value: u16,
}

impl SingleWrite {
    pub fn parse(data: &[u8]) -> Option<Self> {
        if data.len() != 4 {
            return None;
        }
        Some(Self {
            register: word_at(data, 0)?,
            value: word_at(data, 2)?,
        })
    }
}

/// The data of function 0x10.
pub struct MultipleWrite<'a> {
    pub start: u16,
    pub count: u16,
    pub byte_count: usize,
    pub values: &'a [u8],
}

impl<'a> MultipleWrite<'a> {
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        Some(Self {
            start: word_at(data, 0)?,
            count: word_at(data, 2)?,
            byte_count: usize::from(*data.get(4)?),
            values: data.get(5..)?,
        })
    }

    /// Whether both counts agree with the values that came.
    pub fn is_consistent(&self) -> bool {
        self.values.len() == self.byte_count && self.byte_count == 2 * usize::from(self.count)
    }

    pub fn has_standard_count(&self) -> bool {
        (1..=MOST_WRITTEN).contains(&self.count)
    }

    /// The data of the reply to a good write.
    pub fn acknowledgement(&self) -> Vec<u8> {
        [self.start.to_be_bytes(), self.count.to_be_bytes()].concat()
    }
}

/// Which address stands in the reply to a request that went to a broadcast address.
#[derive(Clone, Copy, Debug)]
pub enum BroadcastReply {
    Echo,
    Own,
}

impl BroadcastReply {
    pub fn address(self, requested: u8, own: u8) -> u8 {
        match self {
            Self::Echo => requested,
            Self::Own => own,
        }
    }
}
