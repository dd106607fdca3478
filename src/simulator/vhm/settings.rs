//! Block 0300h.

use super::firmware::Firmware;
use crate::simulator::history::options::Options;

const ADDRESS: u16 = 0x0300;
const REPORT_DAY: u16 = 0x0303;
const PIPE: u16 = 0x0304;
const PORT_1_MODE: u16 = 0x0306;
const PORT_2_MODE: u16 = 0x030A;
const ENERGY_UNIT: u16 = 0x0311;
/// A port's mode in table 28.
const INPUT: u16 = 0b10;

/// The registers that this meter has, with their values.
pub struct Settings(Vec<(u16, u16)>);

impl Settings {
    pub fn new(options: &Options, firmware: &Firmware, address: u8) -> Result<Self, String> {
        let mut registers = vec![
            (ADDRESS, address.into()),
            (0x0301, 3),      // 9600 baud
            (0x0302, 0x0002), // no parity, two stop bits
            (REPORT_DAY, options.number("report_day", 1, 28)?),
            (PIPE, 1),
            (PORT_1_MODE, if firmware.is_tsu() { 0b1111 } else { INPUT }),
            (0x0307, 10), // litres a pulse
            (PORT_2_MODE, INPUT),
            (0x030B, 10),
            (0x0310, 1), // arithmetic means
        ];
        if firmware.is_tsu() {
            registers.extend([(0x030E, 10), (0x030F, 10)]);
        }
        let unit = options.choice("energy_unit", &[("gcal", 0), ("gj", 1), ("mwh", 2)])?;
        if firmware.has_units() {
            registers.push((ENERGY_UNIT, unit));
        } else if unit != 0 {
            return Err("before protocol variant 2 the only energy unit is gcal".into());
        }
        Ok(Self(registers))
    }

    pub fn get(&self, register: u16) -> Option<u16> {
        self.0
            .iter()
            .find(|(address, _)| *address == register)
            .map(|(_, value)| *value)
    }

    pub fn put(&mut self, register: u16, value: u16) {
        if let Some((_, held)) = self.0.iter_mut().find(|(address, _)| *address == register) {
            *held = value;
        }
    }

    pub fn address(&self) -> u8 {
        self.get(ADDRESS).unwrap_or(1) as u8
    }

    pub fn report_day(&self) -> i8 {
        self.get(REPORT_DAY).unwrap_or(1) as i8
    }

    pub fn energy_unit(&self) -> u16 {
        self.get(ENERGY_UNIT).unwrap_or(0)
    }

    /// Gcal, GJ or MWh to one Gcal.
    pub fn units_per_gigacalorie(&self) -> f64 {
        match self.energy_unit() {
            1 => 4.1868,
            2 => 1.163,
            _ => 1.0,
        }
    }

    pub fn pulse_inputs(&self, firmware: &Firmware) -> [bool; 4] {
        let [first, second] =
            [PORT_1_MODE, PORT_2_MODE].map(|register| self.get(register).unwrap_or(0));
        if firmware.is_tsu() {
            [0, 1, 2, 3].map(|input| first & (1 << input) != 0)
        } else {
            [first & 0b11 == INPUT, second & 0b11 == INPUT, false, false]
        }
    }

    pub fn move_to_other_pipe(&mut self) {
        self.put(PIPE, if self.get(PIPE) == Some(1) { 2 } else { 1 });
    }
}

/// The ranges of tables 24 and 28.
pub fn allowed(firmware: &Firmware, register: u16, value: u16) -> bool {
    match register {
        ADDRESS => (1..=247).contains(&value),
        0x0301 => value <= 3,
        0x0302 => matches!(value.to_be_bytes(), [0 | 2 | 3, 1 | 2]),
        REPORT_DAY => (1..=28).contains(&value),
        PIPE => matches!(value, 1 | 2),
        PORT_1_MODE if firmware.is_tsu() => true,
        PORT_1_MODE | PORT_2_MODE => {
            value & 1 == 0 || matches!(value & 0x0F, 0b0001 | 0b0101 | 0b1001)
        }
        0x0310 => value <= 1,
        ENERGY_UNIT => value <= 2,
        _ => value > 0,
    }
}
