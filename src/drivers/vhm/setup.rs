//! What one meter's values and records are read by: its options, and what identifying it found.

use serde::{Deserialize, Serialize};

use super::dialect::Dialect;
use super::registers::{CLOCK, ENERGY_UNIT};
use super::status::NibbleOrder;
use super::word_order::WordOrder;
use crate::drivers::decode::channels::{drop_points, drop_unless_measured};
use crate::drivers::decode::raw::register;
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::drivers::family::{self, OptionKey, Target};
use crate::link::Port;
use crate::model::period::StampRule;
use crate::model::{EnergyUnit, Measurements, Point};

pub const WORD_ORDER: OptionKey = OptionKey::choice("word_order", &["low_first", "high_first"]);

pub const ENERGY_UNIT_OPTION: OptionKey =
    OptionKey::choice(family::ENERGY_UNIT, &["Gcal", "GJ", "MWh"]);

pub const SWAP_STATUS_NIBBLES: OptionKey =
    OptionKey::choice("swap_status_nibbles", &["true", "false"]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    VhmT,
    Gefest,
    Tsu,
    /// Its code is not in the manual, or it gives none.
    Unlisted,
}

impl Model {
    /// Section 4.3.
    pub fn of_code(code: u16) -> Self {
        match code {
            0x1410..=0x141F => Self::VhmT,
            0x1020..=0x102F | 0x1320..=0x132F | 0x1420..=0x142F => Self::Gefest,
            0x2020..=0x202F | 0x2120..=0x212F => Self::Tsu,
            _ => Self::Unlisted,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::VhmT => "VHM-T",
            Self::Gefest => "Gefest",
            Self::Tsu => "TSU",
            Self::Unlisted => "VHM-T family",
        }
    }

    /// Each pulse port has a counter of two registers.
    pub fn pulse_registers(self) -> u16 {
        let ports = if self == Self::Tsu { 4 } else { 2 };
        2 * ports
    }
}

/// What a pulse port is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PulsePort {
    Input,
    /// It is off, it is an output, or the model lacks it.
    NoInput,
    /// The meter does not say.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Setup {
    pub dialect: Dialect,
    /// The operator has given the word order, so it is not worked out.
    pub is_word_order_given: bool,
    pub nibble_order: NibbleOrder,
    pub rule: StampRule,
    pub model: Model,
    /// By the options.
    pub given_energy: Option<EnergyUnit>,
    /// By the meter's register.
    pub set_energy: EnergyUnit,
    pub pulse_ports: [PulsePort; 4],
}

impl Setup {
    /// For a meter that has yet to be identified.
    pub fn new(target: &Target) -> Self {
        let options = &target.options;
        let given_word_order = options.get(WORD_ORDER.name);
        let word_order = match given_word_order {
            Some("high_first") => WordOrder::HighFirst,
            _ => WordOrder::LowFirst,
        };
        let nibble_order = match options.get(SWAP_STATUS_NIBBLES.name) {
            Some("true") => NibbleOrder::ByLetters,
            _ => NibbleOrder::ByTable,
        };
        Self {
            dialect: Dialect::new(target, word_order),
            is_word_order_given: given_word_order.is_some(),
            nibble_order,
            rule: options.stamp_rule(StampRule::End),
            model: Model::Unlisted,
            given_energy: options.energy_unit(),
            set_energy: EnergyUnit::Gcal,
            pulse_ports: [PulsePort::Unknown; 4],
        }
    }

    pub fn word_order(&self) -> WordOrder {
        self.dialect.word_order
    }

    pub fn energy(&self) -> EnergyUnit {
        self.given_energy.unwrap_or(self.set_energy)
    }

    /// The unit that the snapshot which begins at `block` was taken in.
    pub async fn energy_of_snapshot(&self, port: &mut dyn Port, block: u16) -> Result<EnergyUnit> {
        let own = read_energy_unit(port, &self.dialect, block).await?;
        Ok(self.given_energy.or(own).unwrap_or(self.set_energy))
    }

    pub fn may_have_inputs(&self) -> bool {
        self.pulse_ports
            .iter()
            .any(|usage| *usage != PulsePort::NoInput)
    }

    /// A pulse port has a point only while it is an input. Where that is not known, its count must
    /// tell.
    pub fn drop_unused_inputs(&self, measurements: &mut Measurements) {
        for (index, usage) in self.pulse_ports.iter().enumerate() {
            let points = [Point::pulse_volume(index + 1)];
            match usage {
                PulsePort::Input => {}
                PulsePort::NoInput => drop_points(measurements, &points),
                PulsePort::Unknown => drop_unless_measured(measurements, &points),
            }
        }
    }
}

/// The unit of the current values or the snapshot that begin at `block`. A snapshot keeps the one
/// that it was taken in. `None` on firmware without the register.
pub async fn read_energy_unit(
    port: &mut dyn Port,
    dialect: &Dialect,
    block: u16,
) -> Result<Option<EnergyUnit>> {
    let reply = dialect.read(port, block + (ENERGY_UNIT - CLOCK), 1).await;
    let Some(data) = reply.if_present()? else {
        return Ok(None);
    };
    let code = register(&data, 0);
    match energy_unit_of(code) {
        Some(unit) => Ok(Some(unit)),
        None => Err(MeterError::Nonsense(format!(
            "unit code {code} is not in the manual"
        ))),
    }
}

/// The energy unit and the power unit have the same codes.
pub fn energy_unit_of(code: u16) -> Option<EnergyUnit> {
    match code {
        0 => Some(EnergyUnit::Gcal),
        1 => Some(EnergyUnit::Gj),
        2 => Some(EnergyUnit::Mwh),
        _ => None,
    }
}
