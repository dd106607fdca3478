//! What differs between the models, and each point on which the manual is silent.

use crate::simulator::history::incident::Fault;
use crate::simulator::history::options::{Choices, Options};
use crate::simulator::history::period::{Seconds, Stamp, date_fields};
use crate::simulator::pdu::BroadcastReply;

#[rustfmt::skip]
const MODELS: Choices<Model> = &[
    ("rs", Model { code: 0x1701, name: "Piterflow RS", has_battery: false }),
    ("k",  Model { code: 0x1707, name: "Piterflow K",  has_battery: false }),
    ("sv", Model { code: 0x1708, name: "Piterflow SV", has_battery: true }),
    ("m",  Model { code: 0x1709, name: "Piterflow M",  has_battery: false }),
];
const BROADCAST_REPLIES: Choices<BroadcastReply> =
    &[("own", BroadcastReply::Own), ("echo", BroadcastReply::Echo)];
const TEXT_ORDERS: Choices<TextOrder> =
    &[("swapped", TextOrder::Swapped), ("plain", TextOrder::Plain)];
const WINDOW_HOLES: Choices<WindowHoles> =
    &[("skip", WindowHoles::Skip), ("blank", WindowHoles::Blank)];
const OUTSIDE_DATES: Choices<OutsideDates> = &[
    ("search", OutsideDates::Search),
    ("exception", OutsideDates::Exception),
];

const DEFAULT_JOURNAL_DEPTH: u16 = 1000;

/// What stands where there is no date.
pub const NO_DATE: [u8; 6] = [0; 6];

#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub code: u16,
    pub name: &'static str,
    pub has_battery: bool,
}

/// How text arrives on the wire.
#[derive(Clone, Copy, Debug)]
pub enum TextOrder {
    /// With the two bytes of each register swapped, like all other data.
    Swapped,
    /// In reading order.
    Plain,
}

impl TextOrder {
    /// Turns text into memory, and memory into text.
    pub fn arrange(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Swapped => bytes.to_vec(),
            // The swap into registers undoes this one.
            Self::Plain => swapped(bytes),
        }
    }
}

/// Turns registers into memory, and memory into registers (3.3).
pub fn swapped(bytes: &[u8]) -> Vec<u8> {
    let mut swapped = bytes.to_vec();
    for register in swapped.chunks_mut(2) {
        register.reverse();
    }
    swapped
}

/// How a period with no record shows in the archive window.
#[derive(Clone, Copy, Debug)]
pub enum WindowHoles {
    /// The next record takes its slot.
    Skip,
    /// Its slot is blank.
    Blank,
}

/// What becomes of a date outside the range in an archive's descriptor. The two differ only after
/// the clock has gone back, when the first and last records no longer bound the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutsideDates {
    /// It is taken if it lies between the dates of any two records.
    Search,
    Exception,
}

#[derive(Clone, Copy, Debug)]
pub struct Firmware {
    pub journal_depth: u64,
    pub model: Model,
    /// Without a clock there are no archives, only the journal.
    pub has_clock: bool,
    pub has_function_48: bool,
    pub stamp: Stamp,
    pub broadcast_reply: BroadcastReply,
    pub text_order: TextOrder,
    pub window_holes: WindowHoles,
    pub outside_dates: OutsideDates,
}

impl Firmware {
    pub fn new(options: &Options) -> Result<Self, String> {
        let journal_depth = options.number("journal_depth", DEFAULT_JOURNAL_DEPTH, u16::MAX)?;
        Ok(Self {
            journal_depth: journal_depth.into(),
            model: options.choice("model", MODELS)?,
            has_clock: options.flag("clock", true)?,
            has_function_48: options.flag("function_48", true)?,
            stamp: options.archive_stamp(Stamp::End)?,
            broadcast_reply: options.choice("broadcast_reply", BROADCAST_REPLIES)?,
            text_order: options.choice("text_order", TEXT_ORDERS)?,
            window_holes: options.choice("window_holes", WINDOW_HOLES)?,
            outside_dates: options.choice("outside_dates", OUTSIDE_DATES)?,
        })
    }

    pub fn has_fault(&self, fault: Fault) -> bool {
        match fault {
            Fault::FlowSensor | Fault::EmptyPipe | Fault::ReverseFlow => true,
            Fault::Tamper | Fault::Hardware => true,
            Fault::BatteryLow => self.model.has_battery,
            Fault::TemperatureSensor | Fault::PressureSensor => false,
        }
    }

    /// A time as the meter shows it, which without a clock it cannot.
    pub fn date(&self, time: Seconds) -> [u8; 6] {
        if self.has_clock {
            date_fields(time)
        } else {
            NO_DATE
        }
    }
}
