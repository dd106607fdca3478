//! The data elements and their numbers (section 5.2).

/// One of the two heat inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    First,
    Second,
}

impl Input {
    pub fn index(self) -> usize {
        self as usize
    }
}

/// A pipe of a heat input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pipe {
    Supply,
    Return,
    Third,
}

/// What the manual calls a parameter: something that is measured or counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    Temperature(Pipe),
    Volume(Pipe),
    Mass(Pipe),
    Pressure(Pipe),
    Flow(Pipe),
    /// Mг, which is negative when more returns than was supplied.
    DrawnMass,
    Energy,
    HotWaterEnergy,
    Difference,
    ColdWaterTemperature,
    OutdoorTemperature,
    RunTime,
    StopTime,
    /// `*` under an abnormal situation, and otherwise a space.
    SituationMark,
    /// Five counts of hours, one for each kind of abnormal situation.
    Durations,
    AdditionalInput,
    AdditionalPressure,
}

/// A parameter of an input. Those of the whole meter count as the first input's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub input: Input,
    pub parameter: Parameter,
}

/// The parameters of one input, in the order of their numbers.
const INPUT_PARAMETERS: [Parameter; 22] = [
    Parameter::Temperature(Pipe::Supply),
    Parameter::Temperature(Pipe::Return),
    Parameter::Temperature(Pipe::Third),
    Parameter::Volume(Pipe::Supply),
    Parameter::Volume(Pipe::Return),
    Parameter::Volume(Pipe::Third),
    Parameter::Mass(Pipe::Supply),
    Parameter::Mass(Pipe::Return),
    Parameter::Mass(Pipe::Third),
    Parameter::Pressure(Pipe::Supply),
    Parameter::Pressure(Pipe::Return),
    Parameter::DrawnMass,
    Parameter::Energy,
    Parameter::HotWaterEnergy,
    Parameter::Difference,
    Parameter::ColdWaterTemperature,
    Parameter::OutdoorTemperature,
    Parameter::RunTime,
    Parameter::StopTime,
    Parameter::Flow(Pipe::Supply),
    Parameter::Flow(Pipe::Return),
    Parameter::Flow(Pipe::Third),
];

pub const LAST_NUMBER: u8 = 82;

impl Element {
    /// `None` for a property, and beyond the last number.
    pub fn of_number(number: u8) -> Option<Self> {
        let index = usize::from(number);
        let (input, parameter) = match number {
            0..=21 => (Input::First, INPUT_PARAMETERS[index]),
            22..=43 => (Input::Second, INPUT_PARAMETERS[index - 22]),
            77 => (Input::First, Parameter::SituationMark),
            78 => (Input::Second, Parameter::SituationMark),
            79 => (Input::First, Parameter::Durations),
            80 => (Input::Second, Parameter::Durations),
            81 => (Input::First, Parameter::AdditionalInput),
            82 => (Input::First, Parameter::AdditionalPressure),
            _ => return None,
        };
        Some(Self { input, parameter })
    }
}

/// The three lists of section 1: each type of values has a meaning for some parameters only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Current,
    Totals,
    Period,
}

impl Parameter {
    /// In bytes, as real meters list them.
    pub fn size(self) -> usize {
        match self {
            Self::SituationMark => 1,
            Self::Durations => 10,
            _ if self.is_level() => 2,
            _ => 4,
        }
    }

    /// Whether it is a temperature or a pressure.
    pub fn is_level(self) -> bool {
        matches!(
            self,
            Self::Temperature(_)
                | Self::Pressure(_)
                | Self::Difference
                | Self::ColdWaterTemperature
                | Self::OutdoorTemperature
                | Self::AdditionalPressure
        )
    }

    pub fn is_in(self, listing: Listing) -> bool {
        match self {
            Self::AdditionalInput => true,
            Self::Flow(_) => listing == Listing::Current,
            Self::Durations => listing == Listing::Period,
            Self::SituationMark => listing != Listing::Totals,
            _ if self.is_level() => listing != Listing::Totals,
            _ => listing != Listing::Current,
        }
    }
}
