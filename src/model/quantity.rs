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
    CoolingEnergy,
    Volume,
    Mass,
    ReverseVolume,
    RunTime,
    StopTime,
    OffTime,
    LowFlowTime,
    HighFlowTime,
    LowDifferenceTime,
    PowerOffTime,
    FaultTime,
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
            Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy | CoolingEnergy => Kind::Counter,
            Volume | Mass | ReverseVolume => Kind::Counter,
            RunTime | StopTime | OffTime => Kind::Counter,
            LowFlowTime | HighFlowTime | LowDifferenceTime | PowerOffTime | FaultTime => {
                Kind::Counter
            }
        }
    }

    pub const fn is_energy(self) -> bool {
        matches!(
            self,
            Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy | CoolingEnergy
        )
    }

    /// Energies, volumes and masses.
    pub const fn is_billed(self) -> bool {
        self.is_energy() || matches!(self, Volume | Mass | ReverseVolume)
    }

    /// Whether it is the time that a system has spent in one kind of abnormal situation.
    pub const fn is_fault_timer(self) -> bool {
        matches!(
            self,
            LowFlowTime | HighFlowTime | LowDifferenceTime | PowerOffTime | FaultTime
        )
    }

    pub const fn is_power(self) -> bool {
        matches!(self, Power | TotalPower)
    }
}
