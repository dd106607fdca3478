//! What differs between the models, and each point on which the manual is silent.

use crate::simulator::history::options::{Choices, Options};
use crate::simulator::history::period::{Seconds, Stamp};
use crate::simulator::pdu::BroadcastReply;

const MODELS: Choices<Model> = &[("213", Model::Kompakt213), ("223", Model::Kompakt223)];
const BYTE_ORDERS: Choices<ByteOrder> = &[
    ("little", ByteOrder::Little),
    ("big", ByteOrder::Big),
    ("words", ByteOrder::LowWordFirst),
];
const BROADCAST_REPLIES: Choices<BroadcastReply> =
    &[("echo", BroadcastReply::Echo), ("own", BroadcastReply::Own)];

#[derive(Clone, Copy, Debug)]
pub enum Model {
    Kompakt213,
    Kompakt223,
}

impl Model {
    pub fn number(self) -> u16 {
        match self {
            Self::Kompakt213 => 213,
            Self::Kompakt223 => 223,
        }
    }
}

/// Of a 32-bit value in the SCADA block, where the manual gives none.
#[derive(Clone, Copy, Debug)]
pub enum ByteOrder {
    Little,
    Big,
    /// Each register big-endian.
    LowWordFirst,
}

impl ByteOrder {
    pub fn arrange(self, little_endian: [u8; 4]) -> [u8; 4] {
        let [a, b, c, d] = little_endian;
        match self {
            Self::Little => [a, b, c, d],
            Self::Big => [d, c, b, a],
            Self::LowWordFirst => [b, a, d, c],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Firmware {
    pub model: Model,
    pub scada_order: ByteOrder,
    pub stamp: Stamp,
    pub broadcast_reply: BroadcastReply,
    /// Function 0x42 pads a record of 63 bytes, as function 0x03 does.
    pub pads_single_record: bool,
    /// For so long, the newest integral record has the totals of an hour before its end. Section 6
    /// says that the last values of the integral archive are renewed once an hour.
    pub totals_renewal: Seconds,
}

impl Firmware {
    pub fn new(options: &Options) -> Result<Self, String> {
        Ok(Self {
            model: options.choice("model", MODELS)?,
            scada_order: options.choice("rates_order", BYTE_ORDERS)?,
            stamp: options.archive_stamp(Stamp::Start)?,
            broadcast_reply: options.choice("broadcast_reply", BROADCAST_REPLIES)?,
            pads_single_record: options.flag("padding_42", false)?,
            totals_renewal: totals_renewal(options)?,
        })
    }
}

fn totals_renewal(options: &Options) -> Result<Seconds, String> {
    let text = options.text("totals_renewal").unwrap_or("0");
    match text.parse::<u32>() {
        Ok(seconds) => Ok(seconds.into()),
        Err(_) => Err(format!(
            "`totals_renewal` must be whole seconds, not `{text}`"
        )),
    }
}
