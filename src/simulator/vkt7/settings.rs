//! How the meter was built and set up.

use super::element::{Element, Input, Parameter, Pipe};
use super::scheme::{SCHEMES, Scheme};
use crate::simulator::history::options::{Choices, Options};
use crate::simulator::meter::Setup;

const OPTIONS: [&str; 15] = [
    "systems",
    "firmware",
    "timers",
    "server_version",
    "energy_unit",
    "pressure_unit",
    "report_day",
    "decimals",
    "scheme",
    "additional_input",
    "remote_outputs",
    "rs485",
    "extended_address",
    "unknown_unit",
    "odd_element_size",
];

/// A firmware version as the meter gives it, a digit in each half of the byte (section 4.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Firmware(pub u8);

impl Firmware {
    pub const V1_7: Self = Self(0x17);
    pub const V1_9: Self = Self(0x19);
    pub const V2_0: Self = Self(0x20);
    pub const V2_7: Self = Self(0x27);
}

#[rustfmt::skip]
const FIRMWARES: Choices<u8> = &[
    ("2.7", 0x27), ("2.6", 0x26), ("2.5", 0x25), ("2.4", 0x24), ("2.3", 0x23), ("2.2", 0x22),
    ("2.1", 0x21), ("2.0", 0x20), ("1.9", 0x19), ("1.8", 0x18), ("1.7", 0x17), ("1.6", 0x16),
];

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub name: &'static str,
    /// How many of it make a Gcal, or an MPa.
    pub factor: f64,
}

#[rustfmt::skip]
const ENERGY_UNITS: Choices<Unit> = &[
    ("gcal", Unit { name: "Гкал", factor: 1.0 }),
    ("gj",   Unit { name: "ГДж",  factor: 4.1868 }),
];
#[rustfmt::skip]
const PRESSURE_UNITS: Choices<Unit> = &[
    ("kgf", Unit { name: "кг/см2", factor: 1.0 / 0.098_066_5 }),
    ("mpa", Unit { name: "МПа",    factor: 1.0 }),
];
const UNKNOWN_UNIT: &str = "BTU";

/// The decimals that are set for each input apart.
#[derive(Clone, Copy, Debug)]
struct Decimals {
    volume: u8,
    mass: u8,
    energy: u8,
}

const fn decimals(volume: u8, mass: u8, energy: u8) -> Decimals {
    Decimals {
        volume,
        mass,
        energy,
    }
}

/// The first is a real meter's, and `equal` is the manual's example.
const DECIMALS: Choices<[Decimals; 2]> = &[
    ("first_finer", [decimals(3, 3, 4), decimals(2, 2, 3)]),
    ("second_finer", [decimals(1, 0, 2), decimals(2, 3, 4)]),
    ("equal", [decimals(2, 2, 3), decimals(2, 2, 3)]),
];

/// How the names of units are sent (section 5.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServerVersion {
    SevenCharacters = 0,
    CountedText = 1,
}

const SERVER_VERSIONS: Choices<ServerVersion> = &[
    ("1", ServerVersion::CountedText),
    ("0", ServerVersion::SevenCharacters),
];

/// What the meter's line is connected to (section 2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interface {
    Rs232,
    Rs485,
    ExtendedRs485 { extended_address: u8 },
}

/// The element that `odd_element_size` makes a byte longer.
const ODD_ELEMENT: Element = Element {
    input: Input::First,
    parameter: Parameter::Temperature(Pipe::Supply),
};

pub struct Settings {
    pub address: u8,
    pub interface: Interface,
    pub firmware: Firmware,
    pub server_version: ServerVersion,
    pub energy_unit: Unit,
    pub pressure_unit: Unit,
    pub report_day: i8,
    pub first_scheme: Scheme,
    pub has_second_input: bool,
    pub has_additional_input: bool,
    pub has_remote_outputs: bool,
    has_timers: bool,
    has_odd_element_size: bool,
    decimals: [Decimals; 2],
}

impl Settings {
    pub fn new(setup: &Setup) -> Result<Self, String> {
        let options = Options::new(&setup.options, &OPTIONS)?;
        let firmware = Firmware(options.choice("firmware", FIRMWARES)?);

        let has_timers = options.flag("timers", firmware >= Firmware::V1_9)?;
        if has_timers && firmware < Firmware::V1_9 {
            return Err("`timers` needs firmware 1.9 or later".into());
        }
        let has_additional_input = options.flag("additional_input", false)?;
        if has_additional_input && firmware < Firmware::V2_0 {
            return Err("`additional_input` needs firmware 2.0 or later".into());
        }
        let mut server_version = options.choice("server_version", SERVER_VERSIONS)?;
        if options.text("server_version").is_none() && firmware < Firmware::V1_9 {
            server_version = ServerVersion::SevenCharacters;
        }
        let mut energy_unit = options.choice("energy_unit", ENERGY_UNITS)?;
        if options.flag("unknown_unit", false)? {
            energy_unit.name = UNKNOWN_UNIT;
        }

        Ok(Self {
            address: setup.address,
            interface: interface(&options)?,
            firmware,
            server_version,
            energy_unit,
            pressure_unit: options.choice("pressure_unit", PRESSURE_UNITS)?,
            report_day: options.number("report_day", 31, 31)? as i8,
            first_scheme: options.choice("scheme", SCHEMES)?,
            has_second_input: options.choice("systems", &[("2", true), ("1", false)])?,
            has_additional_input,
            has_remote_outputs: options.flag("remote_outputs", true)?,
            has_timers,
            has_odd_element_size: options.flag("odd_element_size", false)?,
            decimals: options.choice("decimals", DECIMALS)?,
        })
    }

    /// The longest frame in either direction, in bytes.
    pub fn buffer_size(&self) -> usize {
        if self.firmware >= Firmware::V2_0 {
            264
        } else {
            256
        }
    }

    pub fn is_active(&self, element: Element, scheme: Scheme) -> bool {
        let has_input = element.input == Input::First || self.has_second_input;
        let is_fitted = match element.parameter {
            Parameter::SituationMark => self.firmware >= Firmware::V1_9,
            Parameter::Durations => self.has_timers,
            Parameter::AdditionalInput | Parameter::AdditionalPressure => self.has_additional_input,
            _ => true,
        };
        has_input && is_fitted && scheme.has(element)
    }

    pub fn size_of(&self, element: Element) -> usize {
        let is_odd = self.has_odd_element_size && element == ODD_ELEMENT;
        element.parameter.size() + usize::from(is_odd)
    }

    pub fn decimals_of(&self, element: Element) -> u8 {
        let decimals = self.decimals[element.input.index()];
        match element.parameter {
            Parameter::Volume(_) => decimals.volume,
            Parameter::Mass(_) | Parameter::DrawnMass => decimals.mass,
            Parameter::Energy | Parameter::HotWaterEnergy => decimals.energy,
            // An MPa is about ten times the other unit.
            Parameter::Pressure(_) if self.pressure_unit.factor == 1.0 => 3,
            Parameter::AdditionalPressure if self.pressure_unit.factor == 1.0 => 3,
            parameter if parameter.is_level() => 2,
            _ => 0,
        }
    }

    /// What a value in the product's units is multiplied by to give the number that is sent.
    pub fn scale_of(&self, element: Element) -> f64 {
        let factor = match element.parameter {
            Parameter::Energy | Parameter::HotWaterEnergy => self.energy_unit.factor,
            Parameter::Pressure(_) | Parameter::AdditionalPressure => self.pressure_unit.factor,
            _ => 1.0,
        };
        factor * 10_f64.powi(self.decimals_of(element).into())
    }
}

fn interface(options: &Options) -> Result<Interface, String> {
    let Some(text) = options.text("extended_address") else {
        if options.flag("rs485", false)? {
            return Ok(Interface::Rs485);
        }
        return Ok(Interface::Rs232);
    };
    if !options.flag("rs485", true)? {
        return Err("`extended_address` needs the built-in RS-485 adapter".into());
    }
    match text.parse() {
        Ok(extended_address) => Ok(Interface::ExtendedRs485 { extended_address }),
        Err(_) => Err(format!(
            "`extended_address` must be from 0 to 255, not `{text}`"
        )),
    }
}
