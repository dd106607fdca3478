//! Units of energy and pressure. A value stays in the meter's own unit until an output asks for
//! another, so that a meter and a gateway that agree on the unit show the very same number.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::names::coded;
use super::number::tidy;
use super::quantity::Quantity;

coded! {
    #[derive(Default)]
    pub enum EnergyUnit {
        #[default]
        Gcal = (0, "Gcal"),
        Gj = (1, "GJ"),
        Mwh = (2, "MWh"),
    }
}

coded! {
    #[derive(Default)]
    pub enum PressureUnit {
        #[default]
        Mpa = (0, "MPa"),
        Bar = (1, "bar"),
        KgfPerCm2 = (2, "kgf/cm2"),
    }
}

impl EnergyUnit {
    pub const fn joules(self) -> f64 {
        match self {
            Self::Gcal => 4.1868e9,
            Self::Gj => 1e9,
            Self::Mwh => 3.6e9,
        }
    }

    pub const fn power_name(self) -> &'static str {
        match self {
            Self::Gcal => "Gcal/h",
            Self::Gj => "GJ/h",
            Self::Mwh => "MW",
        }
    }
}

impl PressureUnit {
    pub const fn pascals(self) -> f64 {
        match self {
            Self::Mpa => 1e6,
            Self::Bar => 1e5,
            Self::KgfPerCm2 => 98_066.5,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Units {
    pub energy: EnergyUnit,
    pub pressure: PressureUnit,
}

impl Units {
    pub fn convert(self, value: f64, quantity: Quantity, to: Self) -> f64 {
        let own_factor = self.base_factor(quantity);
        let wanted_factor = to.base_factor(quantity);
        if own_factor == wanted_factor {
            return value;
        }
        tidy(value * own_factor / wanted_factor)
    }

    /// In joules, watts, pascals, cubic meters, grams, seconds and degrees Celsius.
    pub fn to_base(self, value: f64, quantity: Quantity) -> f64 {
        let factor = self.base_factor(quantity);
        if factor == 1.0 {
            value
        } else {
            tidy(value * factor)
        }
    }

    pub fn base_factor(self, quantity: Quantity) -> f64 {
        use Quantity::*;
        match quantity {
            Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy | CoolingEnergy => {
                self.energy.joules()
            }
            Power | TotalPower => self.energy.joules() / 3600.0,
            Pressure => self.pressure.pascals(),
            Mass => 1e6,
            MassFlow => 1e6 / 3600.0,
            VolumeFlow => 1.0 / 3600.0,
            RunTime | StopTime | OffTime => 3600.0,
            LowFlowTime | HighFlowTime | LowDifferenceTime | PowerOffTime | FaultTime => 3600.0,
            Volume | ReverseVolume | Temperature | TemperatureDifference => 1.0,
        }
    }

    pub fn name_of(self, quantity: Quantity) -> &'static str {
        use Quantity::*;
        match quantity {
            Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy | CoolingEnergy => {
                self.energy.name()
            }
            Power | TotalPower => self.energy.power_name(),
            Pressure => self.pressure.name(),
            Mass => "t",
            MassFlow => "t/h",
            Volume | ReverseVolume => "m³",
            VolumeFlow => "m³/h",
            RunTime | StopTime | OffTime => "h",
            LowFlowTime | HighFlowTime | LowDifferenceTime | PowerOffTime | FaultTime => "h",
            Temperature | TemperatureDifference => "°C",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversions_follow_the_definitions_without_noise() {
        let base = Units::default();
        let other = Units {
            energy: EnergyUnit::Gj,
            pressure: PressureUnit::KgfPerCm2,
        };
        let third = Units {
            energy: EnergyUnit::Mwh,
            pressure: PressureUnit::Bar,
        };
        assert_eq!(base.convert(3.0, Quantity::Energy, other), 12.5604);
        assert_eq!(base.convert(1.0, Quantity::Power, third), 1.163);
        assert_eq!(other.convert(6.0, Quantity::Pressure, base), 0.588399);
        assert_eq!(base.convert(0.57, Quantity::Pressure, third), 5.7);
        assert_eq!(base.to_base(3.6, Quantity::MassFlow), 1000.0);
    }
}
