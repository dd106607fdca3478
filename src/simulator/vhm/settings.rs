//! Block 0300h.

use std::collections::BTreeMap;

use super::firmware::{Firmware, Units};
use crate::simulator::history::options::{Choices, Options, choose};
use crate::simulator::history::segment::PULSE_INPUTS;
use crate::simulator::memory::Block;

const ADDRESS: u16 = 0x0300;
pub const BAUD: u16 = 0x0301;
/// The parity in the high byte, and the stop bits in the low one.
const FRAME_FORMAT: u16 = 0x0302;
pub const REPORT_DAY: u16 = 0x0303;
/// Where the meter is fitted.
const PIPE: u16 = 0x0304;
/// On a TSU, bits 0 to 3 switch on its four inputs.
const PORT_1_MODE: u16 = 0x0306;
const PULSE_WEIGHT_1: u16 = 0x0307;
const PORT_2_MODE: u16 = 0x030A;
const PULSE_WEIGHT_2: u16 = 0x030B;
const PULSE_WEIGHT_3: u16 = 0x030E;
const PULSE_WEIGHT_4: u16 = 0x030F;
/// Of the temperatures.
const AVERAGING: u16 = 0x0310;
const ENERGY_UNIT: u16 = 0x0311;

/// The highest of the codes from 0.
const BAUD_9600: u16 = 3;
const NO_PARITY_TWO_STOP_BITS: u16 = 0x0002;
const LAST_REPORT_DAY: u16 = 28;
const RETURN_PIPE: u16 = 1;
const SUPPLY_PIPE: u16 = 2;
const LITRES_PER_PULSE: u16 = 10;
const WEIGHTED_MEANS: u16 = 0;
const ARITHMETIC_MEANS: u16 = 1;

// A port's modes (table 28).
const DIRECTION_BITS: u16 = 0b11;
const INPUT: u16 = 0b10;
const ENERGY_OUTPUT: u16 = 0b0001;
const VOLUME_OUTPUT: u16 = 0b0101;
const MASS_OUTPUT: u16 = 0b1001;
const ALL_TSU_INPUTS: u16 = 0b1111;

const GCAL: u16 = 0;
const GJ: u16 = 1;
const MWH: u16 = 2;
const ENERGY_UNITS: Choices<u16> = &[("gcal", GCAL), ("gj", GJ), ("mwh", MWH)];
const GJ_PER_GCAL: f64 = 4.1868;
const MWH_PER_GCAL: f64 = 1.163;

pub struct Settings {
    /// Those that this meter has, with their values. None is added or removed after `new`.
    registers: BTreeMap<u16, u16>,
    /// What the meter counts in if it has no register for that.
    unnamed_unit: u16,
}

impl Settings {
    pub fn new(options: &Options, firmware: &Firmware, address: u8) -> Result<Self, String> {
        let report_day = options.number("report_day", 1, LAST_REPORT_DAY)?;
        let unit_name = options.text("energy_unit").unwrap_or("gcal");
        let energy_unit = energy_unit_named(unit_name, firmware)?;
        let mut registers = BTreeMap::from([
            (ADDRESS, address.into()),
            (BAUD, BAUD_9600),
            (FRAME_FORMAT, NO_PARITY_TWO_STOP_BITS),
            (REPORT_DAY, report_day),
            (PIPE, RETURN_PIPE),
            (PORT_1_MODE, INPUT),
            (PULSE_WEIGHT_1, LITRES_PER_PULSE),
            (PORT_2_MODE, INPUT),
            (PULSE_WEIGHT_2, LITRES_PER_PULSE),
            (AVERAGING, ARITHMETIC_MEANS),
        ]);
        if firmware.is_tsu() {
            registers.insert(PORT_1_MODE, ALL_TSU_INPUTS);
            registers.insert(PULSE_WEIGHT_3, LITRES_PER_PULSE);
            registers.insert(PULSE_WEIGHT_4, LITRES_PER_PULSE);
        }
        if firmware.has_unit_registers() {
            registers.insert(ENERGY_UNIT, energy_unit);
        }
        Ok(Self {
            registers,
            unnamed_unit: energy_unit,
        })
    }

    pub fn has(&self, register: u16) -> bool {
        self.registers.contains_key(&register)
    }

    pub fn put(&mut self, register: u16, value: u16) {
        if let Some(held) = self.registers.get_mut(&register) {
            *held = value;
        }
    }

    pub fn block(&self) -> Block {
        let mut block = Block::new(ADDRESS);
        for (register, value) in &self.registers {
            block.put(*register, value.to_be_bytes());
        }
        block
    }

    pub fn address(&self) -> u8 {
        self.registers[&ADDRESS] as u8
    }

    pub fn report_day(&self) -> i8 {
        self.registers[&REPORT_DAY] as i8
    }

    pub fn energy_unit(&self) -> u16 {
        let in_register = self.registers.get(&ENERGY_UNIT).copied();
        in_register.unwrap_or(self.unnamed_unit)
    }

    /// Gcal, GJ or MWh to one Gcal.
    pub fn units_per_gigacalorie(&self) -> f64 {
        units_per_gigacalorie(self.energy_unit())
    }

    pub fn set_energy_unit(&mut self, unit: u16) {
        self.put(ENERGY_UNIT, unit);
        self.unnamed_unit = unit;
    }

    /// Which of the pulse inputs count.
    pub fn pulse_inputs(&self, firmware: &Firmware) -> [bool; PULSE_INPUTS] {
        let port_1 = self.registers[&PORT_1_MODE];
        let port_2 = self.registers[&PORT_2_MODE];
        if firmware.is_tsu() {
            std::array::from_fn(|input| port_1 & (1 << input) != 0)
        } else {
            [is_input(port_1), is_input(port_2), false, false]
        }
    }

    pub fn move_to_other_pipe(&mut self) {
        let other = match self.registers[&PIPE] {
            RETURN_PIPE => SUPPLY_PIPE,
            _ => RETURN_PIPE,
        };
        self.put(PIPE, other);
    }
}

pub fn parse_report_day(text: &str) -> Result<u16, String> {
    match text.parse() {
        Ok(day) if (1..=LAST_REPORT_DAY).contains(&day) => Ok(day),
        _ => Err(format!(
            "`report_day` must be from 1 to {LAST_REPORT_DAY}, not `{text}`"
        )),
    }
}

/// The code of a unit, if this meter can count in it.
pub fn energy_unit_named(name: &str, firmware: &Firmware) -> Result<u16, String> {
    let unit = choose("energy_unit", name, ENERGY_UNITS)?;
    if unit != GCAL && firmware.units == Units::OnlyGcal {
        return Err(
            "before protocol variant 2 the only energy unit is gcal, unless unit_register=false"
                .into(),
        );
    }
    Ok(unit)
}

/// Of the unit with this code.
pub fn units_per_gigacalorie(unit: u16) -> f64 {
    match unit {
        GJ => GJ_PER_GCAL,
        MWH => MWH_PER_GCAL,
        _ => 1.0,
    }
}

/// The ranges of tables 24 and 28.
pub fn is_allowed(firmware: &Firmware, register: u16, value: u16) -> bool {
    match register {
        ADDRESS => (1..=247).contains(&value),
        BAUD => value <= BAUD_9600,
        FRAME_FORMAT => is_frame_format(value),
        REPORT_DAY => (1..=LAST_REPORT_DAY).contains(&value),
        PIPE => matches!(value, RETURN_PIPE | SUPPLY_PIPE),
        PORT_1_MODE if firmware.is_tsu() => true,
        PORT_1_MODE | PORT_2_MODE => is_port_mode(value),
        PULSE_WEIGHT_1 | PULSE_WEIGHT_2 | PULSE_WEIGHT_3 | PULSE_WEIGHT_4 => value > 0,
        AVERAGING => matches!(value, WEIGHTED_MEANS | ARITHMETIC_MEANS),
        ENERGY_UNIT => matches!(value, GCAL | GJ | MWH),
        _ => false,
    }
}

fn is_frame_format(value: u16) -> bool {
    let [parity, stop_bits] = value.to_be_bytes();
    // The parity is none, odd or even.
    matches!(parity, 0 | 2 | 3) && matches!(stop_bits, 1 | 2)
}

fn is_port_mode(mode: u16) -> bool {
    let is_off = mode & DIRECTION_BITS == 0;
    let is_output = matches!(mode & 0x0F, ENERGY_OUTPUT | VOLUME_OUTPUT | MASS_OUTPUT);
    is_off || is_input(mode) || is_output
}

fn is_input(mode: u16) -> bool {
    mode & DIRECTION_BITS == INPUT
}
