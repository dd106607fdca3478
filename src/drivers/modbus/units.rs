//! The units that a profile may give its values in.

use crate::model::names::unknown;
use crate::model::{Point, Quantity};

/// A name, its size in base units, and where its zero lies in them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit(pub &'static str, pub f64, pub f64);

const HOUR: f64 = 3600.0;
const GCAL: f64 = 4.1868e9;

fn units_of(quantity: Quantity) -> Vec<Unit> {
    use Quantity::*;
    let sizes: &[(&str, f64)] = match quantity {
        Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy => &[
            ("Gcal", GCAL),
            ("Mcal", 4.1868e6),
            ("kcal", 4186.8),
            ("GJ", 1e9),
            ("MJ", 1e6),
            ("kJ", 1e3),
            ("MWh", 3.6e9),
            ("kWh", 3.6e6),
            ("Wh", HOUR),
        ],
        Power | TotalPower => &[
            ("Gcal/h", GCAL / HOUR),
            ("Mcal/h", 1163.0),
            ("kcal/h", 1.163),
            ("GJ/h", 1e9 / HOUR),
            ("MJ/h", 1e6 / HOUR),
            ("MW", 1e6),
            ("kW", 1e3),
            ("W", 1.0),
        ],
        Volume | ReverseVolume => &[("m³", 1.0), ("m3", 1.0), ("l", 1e-3)],
        Mass => &[("t", 1e6), ("kg", 1e3)],
        RunTime | StopTime | OffTime => {
            &[("h", HOUR), ("min", 60.0), ("s", 1.0), ("d", 24.0 * HOUR)]
        }
        Pressure => &[
            ("MPa", 1e6),
            ("kPa", 1e3),
            ("Pa", 1.0),
            ("bar", 1e5),
            ("mbar", 100.0),
            ("kgf/cm2", 98_066.5),
        ],
        VolumeFlow => &[
            ("m³/h", 1.0 / HOUR),
            ("m3/h", 1.0 / HOUR),
            ("l/h", 1e-3 / HOUR),
            ("l/min", 1e-3 / 60.0),
            ("l/s", 1e-3),
        ],
        MassFlow => &[("t/h", 1e6 / HOUR), ("kg/h", 1e3 / HOUR), ("kg/s", 1e3)],
        TemperatureDifference => &[("°C", 1.0), ("C", 1.0), ("K", 1.0)],
        Temperature => {
            return vec![
                Unit("°C", 1.0, 0.0),
                Unit("C", 1.0, 0.0),
                Unit("K", 1.0, -273.15),
            ];
        }
    };
    sizes
        .iter()
        .map(|(name, size)| Unit(name, *size, 0.0))
        .collect()
}

/// Case matters: MW is not mW.
pub fn unit_for(point: Point, name: Option<&str>) -> Result<Unit, String> {
    let units = units_of(point.quantity());
    let names = || units.iter().map(|unit| unit.0);
    let name = name.ok_or_else(|| {
        format!(
            "give the `unit` of {}: one of {}",
            point.name(),
            names().collect::<Vec<_>>().join(", ")
        )
    })?;
    let found = units.iter().find(|unit| unit.0 == name).copied();
    found.ok_or_else(|| {
        format!(
            "the unit does not fit {}: {}",
            point.name(),
            unknown("unit", name, names())
        )
    })
}
