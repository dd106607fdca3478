//! The measuring schemes, which decide the active elements (section 1).
//!
//! The manual says only that scheme 1 has t2 and scheme 6 has not; the rest is made up. No scheme
//! has more than 42 active elements, which is all that one reply can list.

use super::element::{Element, Input, Parameter, Pipe};
use crate::simulator::history::options::Choices;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Two pipes on each input, with the cold water's and the outdoor temperature.
    TwoPipes,
    /// The fifth thermometer serves a third pipe of the first input.
    ThirdPipeOnFirst,
    /// It serves that of the second input, and the first has a bare water meter there.
    ThirdPipeOnSecond,
    SupplyOnly,
}

pub const SCHEMES: Choices<Scheme> = &[
    ("1", Scheme::TwoPipes),
    ("2", Scheme::ThirdPipeOnFirst),
    ("3", Scheme::ThirdPipeOnSecond),
    ("6", Scheme::SupplyOnly),
];

// The fields of the scheme word (the figure in section 4.6).
const NUMBER_SHIFT: u16 = 9;
const THIRD_PIPE_SHIFT: u16 = 7;
const FIFTH_THERMOMETER_SHIFT: u16 = 5;

impl Scheme {
    pub fn number(self) -> u8 {
        match self {
            Self::TwoPipes => 1,
            Self::ThirdPipeOnFirst => 2,
            Self::ThirdPipeOnSecond => 3,
            Self::SupplyOnly => 6,
        }
    }

    /// The manual gives no codes for the purposes of the third pipe and the fifth thermometer.
    pub fn word(self, input: Input) -> u16 {
        let has = |parameter| u16::from(self.has(Element { input, parameter }));
        let third_pipe = has(Parameter::Volume(Pipe::Third));
        let fifth_thermometer =
            has(Parameter::Temperature(Pipe::Third)) + 2 * has(Parameter::OutdoorTemperature);
        (u16::from(self.number()) << NUMBER_SHIFT)
            | (third_pipe << THIRD_PIPE_SHIFT)
            | (fifth_thermometer << FIFTH_THERMOMETER_SHIFT)
    }

    /// Whether it uses an element, in a meter that is fitted with everything.
    pub fn has(self, element: Element) -> bool {
        let is_first = element.input == Input::First;
        match element.parameter {
            Parameter::Volume(Pipe::Third) | Parameter::Flow(Pipe::Third)
                if self == Self::ThirdPipeOnSecond =>
            {
                true
            }
            Parameter::Temperature(pipe)
            | Parameter::Volume(pipe)
            | Parameter::Mass(pipe)
            | Parameter::Pressure(pipe)
            | Parameter::Flow(pipe) => self.has_pipe(element.input, pipe),
            Parameter::DrawnMass | Parameter::Difference => self != Self::SupplyOnly,
            Parameter::HotWaterEnergy => matches!(self, Self::TwoPipes | Self::ThirdPipeOnFirst),
            Parameter::ColdWaterTemperature => {
                is_first && matches!(self, Self::TwoPipes | Self::SupplyOnly)
            }
            Parameter::OutdoorTemperature => is_first && self == Self::TwoPipes,
            _ => true,
        }
    }

    fn has_pipe(self, input: Input, pipe: Pipe) -> bool {
        match (pipe, input) {
            (Pipe::Supply, _) => true,
            (Pipe::Return, _) => self != Self::SupplyOnly,
            (Pipe::Third, Input::First) => self == Self::ThirdPipeOnFirst,
            (Pipe::Third, Input::Second) => self == Self::ThirdPipeOnSecond,
        }
    }
}
