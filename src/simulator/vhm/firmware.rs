//! What differs between models and builds, and each point on which the manual is silent.

use crate::simulator::history::options::Options;
use crate::simulator::history::period::Stamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Model {
    VhmT,
    Gefest,
    Tsu,
}

/// The answer to a request that reaches past a journal's oldest record.
#[derive(Clone, Copy, Debug)]
pub enum JournalEnd {
    Blank(u8),
    Short,
    Exception,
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

#[derive(Clone, Copy, Debug)]
pub struct Firmware {
    model: Model,
    pub variant: u16,
    pub has_rates: bool,
    high_word_first: bool,
    /// Example 5.2.3 prints the serial number low register first, but its CRC is that of the other order.
    pub serial_high_first: bool,
    pub journal_end: JournalEnd,
    pub journal_energy: JournalEnergy,
    pub pads_events: bool,
    pub stamp: Stamp,
    /// Nibble f is the flow and d the difference, as their letters suggest and table 25 denies.
    pub nibbles_by_letter: bool,
}

impl Firmware {
    pub fn new(options: &Options) -> Result<Self, String> {
        let model = options.choice(
            "model",
            &[
                ("vhm-t", Model::VhmT),
                ("gefest", Model::Gefest),
                ("tsu", Model::Tsu),
            ],
        )?;
        let variant = options.choice("variant", &[("2", 2), ("1", 1), ("0", 0)])?;
        if model == Model::Tsu && variant == 0 {
            return Err("no TSU has protocol variant 0".into());
        }
        let journal_ends = [
            ("blank", JournalEnd::Blank(0xFF)),
            ("zeros", JournalEnd::Blank(0)),
            ("short", JournalEnd::Short),
            ("exception", JournalEnd::Exception),
        ];
        let journal_energies = [
            ("unit", JournalEnergy::Unit),
            ("tenths", JournalEnergy::Tenths),
            ("mcal", JournalEnergy::Megacalorie),
        ];
        Ok(Self {
            model,
            variant,
            has_rates: options.flag("rates", variant == 2)?,
            high_word_first: options
                .choice("word_order", &[("low_first", false), ("high_first", true)])?,
            serial_high_first: options.choice(
                "serial_order",
                &[("low_first", false), ("high_first", true)],
            )?,
            journal_end: options.choice("journal_end", &journal_ends)?,
            journal_energy: options.choice("journal_energy", &journal_energies)?,
            pads_events: options.flag("event_padding", false)?,
            stamp: options.archive_stamp(Stamp::End)?,
            nibbles_by_letter: options.choice("nibbles", &[("table", false), ("letters", true)])?,
        })
    }

    pub fn is_tsu(&self) -> bool {
        self.model == Model::Tsu
    }

    pub fn pulse_ports(&self) -> usize {
        if self.is_tsu() { 4 } else { 2 }
    }

    /// The unit registers and the end of block 0000h came with variant 2.
    pub fn has_units(&self) -> bool {
        self.variant == 2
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
        match (self.is_tsu(), self.variant) {
            (true, 2) => 0x030_9011,
            (true, _) => 0x011_1007,
            (false, 2) => 0x170_1017,
            (false, 1) if self.has_rates => 0x110_5005,
            (false, 1) => 0x090_1025,
            (false, _) => 0x070_3031,
        }
    }

    pub fn words(&self, value: u32) -> [u16; 2] {
        let (low, high) = (value as u16, (value >> 16) as u16);
        if self.high_word_first {
            [high, low]
        } else {
            [low, high]
        }
    }

    pub fn joined(&self, [first, second]: [u16; 2]) -> u32 {
        let (high, low) = if self.high_word_first {
            (first, second)
        } else {
            (second, first)
        };
        (u32::from(high) << 16) | u32::from(low)
    }
}
