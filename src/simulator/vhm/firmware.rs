//! What differs between models and builds, and each point on which the manual is silent.

use super::exception::Exception;
use crate::simulator::history::incident::Fault;
use crate::simulator::history::options::{Choices, Options};
use crate::simulator::history::period::Stamp;

const MODELS: Choices<Model> = &[
    ("vhm-t", Model::VhmT),
    ("gefest", Model::Gefest),
    ("tsu", Model::Tsu),
];
const VARIANTS: Choices<u16> = &[("2", 2), ("1", 1), ("0", 0)];
const WORD_ORDERS: Choices<WordOrder> = &[
    ("low_first", WordOrder::LowFirst),
    ("high_first", WordOrder::HighFirst),
];
const JOURNAL_ENDS: Choices<JournalEnd> = &[
    ("blank", JournalEnd::Blank(0xFF)),
    ("zeros", JournalEnd::Blank(0)),
    ("short", JournalEnd::Short),
    ("exception", JournalEnd::Exception),
];
const BEYOND_DEPTH: Choices<BeyondDepth> = &[
    ("exception_3", BeyondDepth::Fails(Exception::Range)),
    ("as_end", BeyondDepth::AsEnd),
    ("exception_2", BeyondDepth::Fails(Exception::Register)),
    ("silent", BeyondDepth::Fails(Exception::Unanswered)),
];
const JOURNAL_ENERGIES: Choices<JournalEnergy> = &[
    ("unit", JournalEnergy::Unit),
    ("tenths", JournalEnergy::Tenths),
    ("mcal", JournalEnergy::Megacalorie),
];
const NIBBLE_ORDERS: Choices<NibbleOrder> = &[
    ("table", NibbleOrder::ByTable),
    ("letters", NibbleOrder::ByLetter),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Model {
    VhmT,
    Gefest,
    Tsu,
}

/// Of the registers of a longer value. Each register is big-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordOrder {
    LowFirst,
    HighFirst,
}

impl WordOrder {
    /// Turns a big-endian value into the bytes on the wire, and those back into the value.
    pub fn arrange<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self == Self::LowFirst {
            let (registers, _) = bytes.as_chunks_mut::<2>();
            registers.reverse();
        }
        bytes
    }

    pub fn encode(self, value: u32) -> [u8; 4] {
        self.arrange(value.to_be_bytes())
    }

    pub fn decode(self, bytes: [u8; 4]) -> u32 {
        u32::from_be_bytes(self.arrange(bytes))
    }
}

/// The answer to a request that reaches past a journal's oldest record.
#[derive(Clone, Copy, Debug)]
pub enum JournalEnd {
    /// Records filled with this byte.
    Blank(u8),
    Short,
    Exception,
}

/// The answer to a request whose index is not below the journal's depth.
#[derive(Clone, Copy, Debug)]
pub enum BeyondDepth {
    /// As for any other index past the oldest record.
    AsEnd,
    Fails(Exception),
}

/// What one count of a journal's energy is worth.
#[derive(Clone, Copy, Debug)]
pub enum JournalEnergy {
    /// 1 Mcal, MJ or kWh.
    Unit,
    /// A tenth of that, as in the registers.
    Tenths,
    /// 1 Mcal, whatever unit the meter is set to.
    Megacalorie,
}

/// Whether the meter can count in another unit than Gcal, and whether it says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Units {
    OnlyGcal,
    InRegisters,
    /// Any unit, with no register that names it.
    Unnamed,
}

/// What nibbles f and d of the status register hold.
#[derive(Clone, Copy, Debug)]
pub enum NibbleOrder {
    /// f is the difference and d the flow, as table 25 says.
    ByTable,
    /// f is the flow and d the difference, as their letters suggest.
    ByLetter,
}

#[derive(Clone, Copy, Debug)]
pub struct Firmware {
    model: Model,
    /// Of the protocol: 0, 1 or 2.
    pub variant: u16,
    pub has_rates: bool,
    pub units: Units,
    pub word_order: WordOrder,
    /// Example 5.2.3 prints the serial number low register first, but its CRC is that of the other
    /// order.
    pub serial_order: WordOrder,
    pub journal_end: JournalEnd,
    pub beyond_depth: BeyondDepth,
    pub journal_energy: JournalEnergy,
    /// An event of nine bytes is filled up to whole registers.
    pub pads_events: bool,
    pub stamp: Stamp,
    pub nibble_order: NibbleOrder,
}

impl Firmware {
    pub fn new(options: &Options) -> Result<Self, String> {
        let model = options.choice("model", MODELS)?;
        let variant = options.choice("variant", VARIANTS)?;
        if model == Model::Tsu && variant == 0 {
            return Err("no TSU has protocol variant 0".into());
        }
        Ok(Self {
            model,
            variant,
            has_rates: options.flag("rates", variant == 2)?,
            units: units(options, variant)?,
            word_order: options.choice("word_order", WORD_ORDERS)?,
            serial_order: options.choice("serial_order", WORD_ORDERS)?,
            journal_end: options.choice("journal_end", JOURNAL_ENDS)?,
            beyond_depth: options.choice("beyond_depth", BEYOND_DEPTH)?,
            journal_energy: options.choice("journal_energy", JOURNAL_ENERGIES)?,
            pads_events: options.flag("event_padding", false)?,
            stamp: options.archive_stamp(Stamp::End)?,
            nibble_order: options.choice("nibbles", NIBBLE_ORDERS)?,
        })
    }

    /// A TSU has four pulse inputs, where the others have two ports.
    pub fn is_tsu(&self) -> bool {
        self.model == Model::Tsu
    }

    pub fn has_unit_registers(&self) -> bool {
        self.units == Units::InRegisters
    }

    /// The end of block 0000h came with variant 2.
    pub fn has_long_identity(&self) -> bool {
        self.variant == 2
    }

    pub fn has_fault(&self, fault: Fault) -> bool {
        match fault {
            Fault::TemperatureSensor | Fault::FlowSensor => true,
            Fault::ReverseFlow | Fault::Tamper => true,
            Fault::EmptyPipe => self.is_tsu(),
            Fault::PressureSensor | Fault::BatteryLow | Fault::Hardware => false,
        }
    }

    /// For 1.5 m³/h (table 26).
    pub fn model_code(&self) -> u16 {
        match self.model {
            Model::VhmT => 0x1412,
            Model::Gefest => 0x1422,
            Model::Tsu => 0x2122,
        }
    }

    /// In BCD, from within the variant's range (table 27).
    pub fn build_number(&self) -> u32 {
        match (self.model, self.variant) {
            (Model::Tsu, 2) => 0x030_9011,
            (Model::Tsu, _) => 0x011_1007,
            (_, 2) => 0x170_1017,
            (_, 1) if self.has_rates => 0x110_5005,
            (_, 1) => 0x090_1025,
            (_, _) => 0x070_3031,
        }
    }

    /// The build number without its last three digits.
    pub fn version(&self) -> u16 {
        (self.build_number() >> 12) as u16
    }
}

/// The unit registers came with variant 2.
fn units(options: &Options, variant: u16) -> Result<Units, String> {
    if !options.flag("unit_register", true)? {
        return Ok(Units::Unnamed);
    }
    if variant == 2 {
        return Ok(Units::InRegisters);
    }
    if options.text("unit_register").is_some() {
        return Err("before protocol variant 2 there is no unit register".into());
    }
    Ok(Units::OnlyGcal)
}
