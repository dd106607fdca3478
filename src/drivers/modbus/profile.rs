//! What a profile says of a device.

use super::place::scaled;
pub use super::place::{Encoding, Endianness, Place};
use super::span::{Block, Span};
use super::units::Unit;
use crate::model::number::{sum, tidy};
use crate::model::{
    Alarm, EnergyUnit, Measurements, Point, PressureUnit, Quantity, Units, VendorValue,
};

#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    Point(Point, Unit),
    /// Raised while the value is not 0; if inverted, while it is.
    Alarm {
        alarm: Alarm,
        is_inverted: bool,
    },
    Vendor(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub meaning: Meaning,
    pub place: Place,
    /// Added to it, and always read in the same request.
    pub fraction: Option<Place>,
    pub offset: f64,
}

impl Value {
    pub fn span(&self) -> Span {
        match &self.fraction {
            Some(fraction) => self.place.span().with(fraction.span()),
            None => self.place.span(),
        }
    }

    /// Adds the value, if it lies wholly in `block`.
    pub(super) fn add_to(&self, measurements: &mut Measurements, block: &Block) {
        let Some(number) = self.number_in(block) else {
            return;
        };
        match &self.meaning {
            Meaning::Point(point, unit) => {
                let factor = tidy(unit.size / measurements.units.base_factor(point.quantity()));
                let converted = plus(scaled(number, factor), unit.zero);
                measurements.values.set(*point, converted);
            }
            Meaning::Alarm { alarm, is_inverted } => {
                let is_raised = if *is_inverted {
                    number == 0.0
                } else {
                    number != 0.0 && !number.is_nan()
                };
                if is_raised {
                    measurements.flag(alarm.name(), None, Some(*alarm));
                }
            }
            Meaning::Vendor(name) => measurements.vendor.push(name.clone(), vendor_value(number)),
        }
    }

    fn number_in(&self, block: &Block) -> Option<f64> {
        let mut number = self.place.number_in(block)?;
        if let Some(fraction) = &self.fraction {
            number = plus(number, fraction.number_in(block)?);
        }
        Some(plus(number, self.offset))
    }
}

/// Adding 0 leaves every digit as it is.
fn plus(number: f64, more: f64) -> f64 {
    if more == 0.0 {
        return number;
    }
    sum([number, more])
}

/// A whole number is shown as an integer, as long as a double holds all of its digits.
fn vendor_value(number: f64) -> VendorValue {
    const EXACT_BELOW: f64 = 1e15;
    if number.fract() == 0.0 && number.abs() < EXACT_BELOW {
        return VendorValue::Integer(number as i64);
    }
    number.into()
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    pub model: String,
    pub serial: Option<Place>,
    pub max_registers: u16,
    pub max_bits: u16,
    /// How many unlisted registers or bits one read may pass over.
    pub max_gap: u16,
    pub values: Vec<Value>,
}

impl Profile {
    /// How long one read of this span's function may be.
    pub fn limit_for(&self, span: Span) -> u32 {
        if span.is_bits() {
            self.max_bits.into()
        } else {
            self.max_registers.into()
        }
    }

    /// As a value of its own.
    pub fn has(&self, point: Point) -> bool {
        self.points().any(|(known, _)| known == point)
    }

    /// As a value of its own, or computed from others.
    pub fn gives(&self, point: Point) -> bool {
        let mut measurements = Measurements::default();
        for (known, _) in self.points() {
            measurements.values.set(known, 0.0);
        }
        measurements.compute_differences();
        measurements.values.has(point)
    }

    pub fn vendor_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for value in &self.values {
            if let Meaning::Vendor(name) = &value.meaning {
                names.push(name.clone());
            }
        }
        names
    }

    /// The gateway's units that differ from the device's only by a power of ten, so that no digit
    /// is lost on the way.
    pub(super) fn units(&self) -> Units {
        let of_energy = self.first_unit(Quantity::is_energy);
        let of_heat = of_energy.or_else(|| self.first_unit(Quantity::is_power));
        let of_pressure = self.first_unit(|quantity| quantity == Quantity::Pressure);
        Units {
            energy: of_heat.map_or(EnergyUnit::Gcal, Unit::nearest_energy_unit),
            pressure: of_pressure.map_or(PressureUnit::Mpa, Unit::nearest_pressure_unit),
        }
    }

    fn first_unit(&self, is_wanted: fn(Quantity) -> bool) -> Option<Unit> {
        let (_, unit) = self
            .points()
            .find(|(point, _)| is_wanted(point.quantity()))?;
        Some(unit)
    }

    fn points(&self) -> impl Iterator<Item = (Point, Unit)> + '_ {
        self.values.iter().filter_map(|value| match value.meaning {
            Meaning::Point(point, unit) => Some((point, unit)),
            Meaning::Alarm { .. } | Meaning::Vendor(_) => None,
        })
    }
}
