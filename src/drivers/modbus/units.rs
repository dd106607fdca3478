//! The units that a profile may give its values in.

use crate::model::names::unknown;
use crate::model::{EnergyUnit, Point, PressureUnit, Quantity};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    name: &'static str,
    /// In the base unit: joules, watts, pascals, cubic meters, grams, seconds or degrees Celsius.
    pub(super) size: f64,
    /// Where its zero lies, in the base unit.
    pub(super) zero: f64,
}

const fn unit(name: &'static str, size: f64) -> Unit {
    Unit {
        name,
        size,
        zero: 0.0,
    }
}

const HOUR: f64 = 3600.0;
const GCAL: f64 = 4.1868e9;
const KELVIN: Unit = Unit {
    name: "K",
    size: 1.0,
    zero: -273.15,
};

const ENERGIES: &[Unit] = &[
    unit("Gcal", GCAL),
    unit("Mcal", 4.1868e6),
    unit("kcal", 4186.8),
    unit("GJ", 1e9),
    unit("MJ", 1e6),
    unit("kJ", 1e3),
    unit("MWh", 3.6e9),
    unit("kWh", 3.6e6),
    unit("Wh", HOUR),
];
const POWERS: &[Unit] = &[
    unit("Gcal/h", GCAL / HOUR),
    unit("Mcal/h", 1163.0),
    unit("kcal/h", 1.163),
    unit("GJ/h", 1e9 / HOUR),
    unit("MJ/h", 1e6 / HOUR),
    unit("MW", 1e6),
    unit("kW", 1e3),
    unit("W", 1.0),
];
const VOLUMES: &[Unit] = &[unit("m³", 1.0), unit("m3", 1.0), unit("l", 1e-3)];
const MASSES: &[Unit] = &[unit("t", 1e6), unit("kg", 1e3)];
const TIMES: &[Unit] = &[
    unit("h", HOUR),
    unit("min", 60.0),
    unit("s", 1.0),
    unit("d", 24.0 * HOUR),
];
const PRESSURES: &[Unit] = &[
    unit("MPa", 1e6),
    unit("kPa", 1e3),
    unit("Pa", 1.0),
    unit("bar", 1e5),
    unit("mbar", 100.0),
    unit("kgf/cm2", 98_066.5),
];
const VOLUME_FLOWS: &[Unit] = &[
    unit("m³/h", 1.0 / HOUR),
    unit("m3/h", 1.0 / HOUR),
    unit("l/h", 1e-3 / HOUR),
    unit("l/min", 1e-3 / 60.0),
    unit("l/s", 1e-3),
];
const MASS_FLOWS: &[Unit] = &[
    unit("t/h", 1e6 / HOUR),
    unit("kg/h", 1e3 / HOUR),
    unit("kg/s", 1e3),
];
const TEMPERATURES: &[Unit] = &[unit("°C", 1.0), unit("C", 1.0), KELVIN];
const TEMPERATURE_DIFFERENCES: &[Unit] = &[unit("°C", 1.0), unit("C", 1.0), unit("K", 1.0)];

fn units_of(quantity: Quantity) -> &'static [Unit] {
    use Quantity::*;
    match quantity {
        Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy | CoolingEnergy => ENERGIES,
        Power | TotalPower => POWERS,
        Volume | ReverseVolume => VOLUMES,
        Mass => MASSES,
        RunTime | StopTime | OffTime => TIMES,
        LowFlowTime | HighFlowTime | LowDifferenceTime | PowerOffTime | FaultTime => TIMES,
        Pressure => PRESSURES,
        VolumeFlow => VOLUME_FLOWS,
        MassFlow => MASS_FLOWS,
        Temperature => TEMPERATURES,
        TemperatureDifference => TEMPERATURE_DIFFERENCES,
    }
}

impl Unit {
    /// For a unit of energy or power: the gateway's unit that counts joules, watts or calories too.
    pub(super) fn nearest_energy_unit(self) -> EnergyUnit {
        match self.name {
            "GJ" | "MJ" | "kJ" | "GJ/h" | "MJ/h" => EnergyUnit::Gj,
            "MWh" | "kWh" | "Wh" | "MW" | "kW" | "W" => EnergyUnit::Mwh,
            _ => EnergyUnit::Gcal,
        }
    }

    /// For a unit of pressure: itself if the gateway has it, and otherwise MPa.
    pub(super) fn nearest_pressure_unit(self) -> PressureUnit {
        match self.name {
            "bar" => PressureUnit::Bar,
            "kgf/cm2" => PressureUnit::KgfPerCm2,
            _ => PressureUnit::Mpa,
        }
    }
}

/// Case matters: MW is not mW.
pub fn unit_for(point: Point, name: Option<&str>) -> Result<Unit, String> {
    let units = units_of(point.quantity());
    let names = units.iter().map(|unit| unit.name);
    let point = point.name();
    let Some(name) = name else {
        let choices = names.collect::<Vec<_>>().join(", ");
        return Err(format!("give the `unit` of {point}: one of {choices}"));
    };
    if let Some(unit) = units.iter().find(|unit| unit.name == name) {
        return Ok(*unit);
    }
    let why = unknown("unit", name, names);
    Err(format!("the unit does not fit {point}: {why}"))
}
