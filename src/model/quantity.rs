//! What a point measures.

use super::names::named;
use Quantity::*;

named! {
    pub enum Kind {
        Counter = "counter",
        Level = "level",
        Rate = "rate",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Energy,
    TotalEnergy,
    HeatingEnergy,
    HotWaterEnergy,
    Volume,
    Mass,
    ReverseVolume,
    RunTime,
    StopTime,
    OffTime,
    Temperature,
    Pressure,
    TemperatureDifference,
    Power,
    TotalPower,
    VolumeFlow,
    MassFlow,
}

impl Quantity {
    pub const fn kind(self) -> Kind {
        match self {
            Temperature | Pressure | TemperatureDifference => Kind::Level,
            Power | TotalPower | VolumeFlow | MassFlow => Kind::Rate,
            Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy => Kind::Counter,
            Volume | Mass | ReverseVolume => Kind::Counter,
            RunTime | StopTime | OffTime => Kind::Counter,
        }
    }

    pub const fn is_energy(self) -> bool {
        matches!(self, Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy)
    }

    pub const fn is_power(self) -> bool {
        matches!(self, Power | TotalPower)
    }
}
