//! The units and decimal places that every value is read by (5.2).

use serde::Serialize;

use super::elements::{ListEntry, Measure, STATUS_SIZE, list_bytes};
use super::protocol::{DATA, Dialect, READ_LIST, ValueType};
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::model::{EnergyUnit, PressureUnit, Units};

pub const TEMPERATURE_UNIT: u32 = 44;
pub const FLOW_UNIT: u32 = 45;
pub const VOLUME_UNIT: u32 = 46;
pub const MASS_UNIT: u32 = 47;
pub const PRESSURE_UNIT: u32 = 48;
pub const ENERGY_UNIT: u32 = 53;
pub const TIME_UNIT: u32 = 55;
/// While the additional input is not in use, it repeats the unit of time.
pub const ADDITIONAL_INPUT_UNIT: u32 = 56;
const TEMPERATURE_DECIMALS: u32 = 57;
const PRESSURE_DECIMALS: u32 = 61;
/// By heat input.
const VOLUME_DECIMALS: [u32; 2] = [59, 69];
const MASS_DECIMALS: [u32; 2] = [60, 70];
const ENERGY_DECIMALS: [u32; 2] = [66, 76];

const UNIT_SIZE: u16 = 7;
/// An i32 has ten digits.
const MOST_DECIMALS: u8 = 9;

/// In the order of the manual's own request.
const UNITS: [u32; 8] = [
    TEMPERATURE_UNIT,
    FLOW_UNIT,
    VOLUME_UNIT,
    MASS_UNIT,
    PRESSURE_UNIT,
    ENERGY_UNIT,
    TIME_UNIT,
    ADDITIONAL_INPUT_UNIT,
];
const DECIMALS: [u32; 8] = [
    TEMPERATURE_DECIMALS,
    VOLUME_DECIMALS[0],
    MASS_DECIMALS[0],
    PRESSURE_DECIMALS,
    ENERGY_DECIMALS[0],
    MASS_DECIMALS[1],
    VOLUME_DECIMALS[1],
    ENERGY_DECIMALS[1],
];

/// The property with the decimal places of this measure; `None` for one that is not scaled.
pub fn decimals_property(measure: Measure) -> Option<u32> {
    match measure {
        Measure::Temperature => Some(TEMPERATURE_DECIMALS),
        Measure::Pressure => Some(PRESSURE_DECIMALS),
        Measure::Volume(input) => Some(VOLUME_DECIMALS[input - 1]),
        Measure::Mass(input) => Some(MASS_DECIMALS[input - 1]),
        Measure::Energy(input) => Some(ENERGY_DECIMALS[input - 1]),
        Measure::Hours | Measure::Flow | Measure::AdditionalInput => None,
        Measure::Mark | Measure::Durations => None,
    }
}

pub fn unit_property(measure: Measure) -> Option<u32> {
    match measure {
        Measure::Temperature => Some(TEMPERATURE_UNIT),
        Measure::Pressure => Some(PRESSURE_UNIT),
        Measure::Volume(_) => Some(VOLUME_UNIT),
        Measure::Mass(_) => Some(MASS_UNIT),
        Measure::Energy(_) => Some(ENERGY_UNIT),
        Measure::Hours | Measure::Durations => Some(TIME_UNIT),
        Measure::Flow => Some(FLOW_UNIT),
        Measure::AdditionalInput => Some(ADDITIONAL_INPUT_UNIT),
        Measure::Mark => None,
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Property {
    Unit(String),
    Decimals(u8),
}

/// Properties by their numbers, as the meter gave them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Properties(pub Vec<(u32, Property)>);

/// How the name of a unit is sent, which the "server version" decides (5.2).
#[derive(Clone, Copy)]
enum UnitForm {
    AfterLength,
    SevenCharacters,
}

impl Properties {
    pub async fn read(dialect: &Dialect, port: &mut dyn Port) -> Result<Self> {
        let units = UNITS.map(|number| ListEntry {
            number,
            size: UNIT_SIZE,
        });
        let decimals = DECIMALS.map(|number| ListEntry { number, size: 1 });
        let list = [units, decimals].concat();
        dialect.choose_type(port, ValueType::Properties).await?;
        dialect
            .write(port, READ_LIST, &list_bytes(list.clone()))
            .await?;
        let data = dialect.read(port, DATA, 0).await?;
        Self::parse(&list, &data)
    }

    /// The reply itself shows the server version: a name's first two characters are no possible
    /// length.
    pub fn parse(list: &[ListEntry], data: &[u8]) -> Result<Self> {
        for form in [UnitForm::AfterLength, UnitForm::SevenCharacters] {
            if let Some(properties) = Self::parse_as(form, list, data) {
                return Ok(properties);
            }
        }
        Err(MeterError::Nonsense(format!(
            "its {} bytes of properties fit neither server version",
            data.len()
        )))
    }

    fn parse_as(form: UnitForm, list: &[ListEntry], mut data: &[u8]) -> Option<Self> {
        let mut properties = Vec::new();
        for entry in list {
            let property = if entry.number <= ADDITIONAL_INPUT_UNIT {
                Property::Unit(take_name(form, &mut data)?)
            } else {
                Property::Decimals(*data.split_off_first()?)
            };
            data.split_off(..STATUS_SIZE)?;
            properties.push((entry.number, property));
        }
        data.is_empty().then_some(Self(properties))
    }

    /// The newest that was given under this number.
    fn get(&self, number: u32) -> Option<&Property> {
        let (_, property) = self.0.iter().rfind(|(known, _)| *known == number)?;
        Some(property)
    }

    pub fn unit(&self, number: u32) -> Option<&str> {
        match self.get(number)? {
            Property::Unit(name) => Some(name),
            Property::Decimals(_) => None,
        }
    }

    /// `None` if the property was not given.
    pub fn decimals(&self, measure: Measure) -> Option<u8> {
        let Some(number) = decimals_property(measure) else {
            return Some(0);
        };
        match self.get(number)? {
            Property::Decimals(decimals) => Some(*decimals),
            Property::Unit(_) => None,
        }
    }

    /// The decimal places of a measure whose value is to be read.
    pub fn checked_decimals(&self, measure: Measure) -> Result<u8> {
        match self.decimals(measure) {
            Some(decimals) if decimals <= MOST_DECIMALS => Ok(decimals),
            Some(decimals) => Err(MeterError::Nonsense(format!(
                "it gives a value {decimals} decimal places"
            ))),
            None => Err(MeterError::Nonsense(
                "it has not given its decimal places".into(),
            )),
        }
    }

    /// An error unless every unit is a known one.
    pub fn units(&self) -> Result<Units> {
        // The manual's example has a Latin C, which looks the same as the Cyrillic one.
        self.choose(TEMPERATURE_UNIT, "temperature", &[("°C", ()), ("°С", ())])?;
        self.choose(FLOW_UNIT, "flow", &[("м3/ч", ())])?;
        self.choose(VOLUME_UNIT, "volume", &[("м3", ())])?;
        self.choose(MASS_UNIT, "mass", &[("т", ())])?;
        self.choose(TIME_UNIT, "time", &[("ч", ())])?;
        let energy_units = [("Гкал", EnergyUnit::Gcal), ("ГДж", EnergyUnit::Gj)];
        let pressure_units = [
            ("кг/см2", PressureUnit::KgfPerCm2),
            ("кгс/см2", PressureUnit::KgfPerCm2),
            ("МПа", PressureUnit::Mpa),
        ];
        Ok(Units {
            energy: self.choose(ENERGY_UNIT, "heat", &energy_units)?,
            pressure: self.choose(PRESSURE_UNIT, "pressure", &pressure_units)?,
        })
    }

    fn choose<T: Copy>(&self, number: u32, quantity: &str, known: &[(&str, T)]) -> Result<T> {
        let given = self.unit(number).unwrap_or_default();
        match known.iter().find(|(name, _)| *name == given) {
            Some((_, unit)) => Ok(*unit),
            None => Err(MeterError::Nonsense(format!(
                "its unit of {quantity} is `{given}`, which is not known"
            ))),
        }
    }
}

/// Names are in code page 866, and may be padded on either side.
fn take_name(form: UnitForm, data: &mut &[u8]) -> Option<String> {
    let size = match form {
        UnitForm::SevenCharacters => UNIT_SIZE,
        UnitForm::AfterLength => u16::from_le_bytes(*data.split_off(..2)?.first_chunk()?),
    };
    let bytes = data.split_off(..usize::from(size))?;
    let bytes = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    let (name, _) = encoding_rs::IBM866.decode_without_bom_handling(bytes);
    Some(name.trim().replace(char::is_control, ""))
}
