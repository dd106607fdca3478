//! The names of the units and the numbers of decimals (section 5.2).

use encoding_rs::IBM866;

use super::element::{Element, Input, Parameter, Pipe};
use super::settings::{ServerVersion, Settings};

const FIXED_NAME_LENGTH: usize = 7;

/// What the decimals of an input are listed for, in the order of their numbers.
const SCALED: [Parameter; 10] = [
    Parameter::Temperature(Pipe::Supply),
    Parameter::Flow(Pipe::Supply),
    Parameter::Volume(Pipe::Supply),
    Parameter::Mass(Pipe::Supply),
    Parameter::Pressure(Pipe::Supply),
    Parameter::Difference,
    Parameter::ColdWaterTemperature,
    Parameter::OutdoorTemperature,
    Parameter::DrawnMass,
    Parameter::Energy,
];

/// The value of a property as it is sent; `None` if the number is no property's.
pub fn property(settings: &Settings, number: u8) -> Option<Vec<u8>> {
    let (input, index) = match number {
        57..=66 => (Input::First, number - 57),
        67..=76 => (Input::Second, number - 67),
        _ => return Some(encoded(unit_name(settings, number)?, settings)),
    };
    let parameter = SCALED[usize::from(index)];
    Some(vec![settings.decimals_of(Element { input, parameter })])
}

/// The leading spaces are those of the manual's example.
fn unit_name(settings: &Settings, number: u8) -> Option<&'static str> {
    let name = match number {
        44 | 49..=51 => "°C",
        45 => "м3/ч",
        46 => " м3",
        47 | 52 => " т",
        48 => settings.pressure_unit.name,
        53 | 54 => settings.energy_unit.name,
        // The additional input takes over the stop time's unit (note 2).
        56 if settings.has_additional_input => " м3",
        55 | 56 => "ч",
        _ => return None,
    };
    Some(name)
}

fn encoded(name: &str, settings: &Settings) -> Vec<u8> {
    let (text, _, _) = IBM866.encode(name);
    let mut text = text.into_owned();
    match settings.server_version {
        ServerVersion::SevenCharacters => {
            text.resize(FIXED_NAME_LENGTH, b' ');
            text
        }
        ServerVersion::CountedText => counted(&text),
    }
}

/// A text after its length in 16 bits.
pub fn counted(text: &[u8]) -> Vec<u8> {
    let length = text.len() as u16;
    [&length.to_le_bytes(), text].concat()
}
