//! What a profile says of a device, and how a value is taken from a reply.

use super::units::Unit;
use crate::drivers::decode::raw::{ByteOrder, text, unsigned};
use crate::model::names::named;
use crate::model::number::{sum, tidy, widen};
use crate::model::{
    Alarm, EnergyUnit, Measurements, Point, PressureUnit, Quantity, Units, VendorValue,
};

named! {
    pub enum Encoding {
        U16 = "u16",
        I16 = "i16",
        U32 = "u32",
        I32 = "i32",
        U64 = "u64",
        I64 = "i64",
        F32 = "f32",
        F64 = "f64",
        Bcd16 = "bcd16",
        Bcd32 = "bcd32",
        Bcd64 = "bcd64",
        /// A coil or a discrete input.
        Bit = "bit",
        /// Sixteen bytes; for a serial number only.
        Text = "text",
    }
}

named! {
    #[derive(Default)]
    pub enum First {
        #[default]
        High = "high_first",
        Low = "low_first",
    }
}

impl Encoding {
    pub fn registers(self) -> u32 {
        match self {
            Self::U16 | Self::I16 | Self::Bcd16 | Self::Bit => 1,
            Self::U32 | Self::I32 | Self::F32 | Self::Bcd32 => 2,
            Self::U64 | Self::I64 | Self::F64 | Self::Bcd64 => 4,
            Self::Text => 8,
        }
    }
}

/// Registers or bits of one function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub function: u8,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn is_bits(self) -> bool {
        self.function <= 2
    }

    pub fn len(self) -> u32 {
        self.end - self.start
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
            ..self
        }
    }
}

pub struct Data {
    pub span: Span,
    pub bytes: Vec<u8>,
}

/// Where one number lies, and how it is written.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub function: u8,
    pub address: u16,
    pub encoding: Encoding,
    pub bytes: First,
    pub words: First,
    /// Only this bit of it.
    pub bit: Option<u8>,
    pub scale: f64,
    /// The raw number by which the device says that it has no value.
    pub invalid: Option<f64>,
}

impl Place {
    pub fn span(&self) -> Span {
        Span {
            function: self.function,
            start: self.address.into(),
            end: u32::from(self.address) + self.encoding.registers(),
        }
    }

    /// Its bytes, the most significant first.
    fn bytes_in(&self, data: &Data) -> Option<Vec<u8>> {
        let span = self.span();
        let offset = span
            .start
            .checked_sub(data.span.start)
            .filter(|_| span.function == data.span.function && span.end <= data.span.end)?
            as usize;
        if span.is_bits() {
            return Some(vec![data.bytes.get(offset / 8)? >> (offset % 8) & 1]);
        }
        let mut words = data
            .bytes
            .get(2 * offset..2 * (offset + span.len() as usize))?
            .as_chunks::<2>()
            .0
            .to_vec();
        if self.words == First::Low && self.encoding != Encoding::Text {
            words.reverse();
        }
        if self.bytes == First::Low {
            words.iter_mut().for_each(|word| word.reverse());
        }
        Some(words.concat())
    }

    /// NaN where the bytes are no number of this kind.
    fn number(&self, data: &Data) -> Option<f64> {
        let bits = unsigned(&self.bytes_in(data)?, ByteOrder::Big);
        let raw = match (self.bit, self.encoding) {
            (Some(bit), _) => (bits >> bit & 1) as f64,
            (_, Encoding::I16) => f64::from(bits as i16),
            (_, Encoding::I32) => f64::from(bits as i32),
            (_, Encoding::I64) => bits as i64 as f64,
            (_, Encoding::F32) => widen(f32::from_bits(bits as u32)),
            (_, Encoding::F64) => f64::from_bits(bits),
            (_, Encoding::Bcd16 | Encoding::Bcd32 | Encoding::Bcd64) => format!("{bits:x}")
                .parse::<u64>()
                .map_or(f64::NAN, |digits| digits as f64),
            _ => bits as f64,
        };
        Some(match raw {
            _ if self
                .invalid
                .is_some_and(|invalid| invalid == raw || invalid == bits as f64) =>
            {
                f64::NAN
            }
            _ if self.scale == 1.0 => raw,
            _ => tidy(raw * self.scale),
        })
    }

    pub(super) fn serial(&self, data: &Data) -> Option<String> {
        let bytes = self.bytes_in(data)?;
        match self.encoding {
            Encoding::Text => Some(text(&bytes)),
            Encoding::Bcd16 | Encoding::Bcd32 | Encoding::Bcd64 => Some(hex::encode(bytes))
                .filter(|digits| digits.bytes().all(|digit| digit.is_ascii_digit())),
            _ => Some(unsigned(&bytes, ByteOrder::Big).to_string()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    Point(Point, Unit),
    /// Raised while the value is not 0; if inverted, while it is.
    Alarm(Alarm, bool),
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
        self.fraction
            .iter()
            .fold(self.place.span(), |span, fraction| {
                span.with(fraction.span())
            })
    }

    pub(super) fn add_to(&self, measurements: &mut Measurements, data: &Data) {
        let (Some(whole), Some(fraction)) = (
            self.place.number(data),
            self.fraction
                .as_ref()
                .map_or(Some(0.0), |place| place.number(data)),
        ) else {
            return;
        };
        let add = |value: f64, more: f64| {
            if more == 0.0 {
                value
            } else {
                sum([value, more])
            }
        };
        let value = add(add(whole, fraction), self.offset);
        match &self.meaning {
            Meaning::Point(point, Unit(_, size, zero)) => {
                let factor = tidy(size / measurements.units.base_factor(point.quantity()));
                measurements.values.set(
                    *point,
                    add(
                        if factor == 1.0 {
                            value
                        } else {
                            tidy(value * factor)
                        },
                        *zero,
                    ),
                );
            }
            Meaning::Alarm(alarm, inverted) if !value.is_nan() && (value == 0.0) == *inverted => {
                measurements.flag(alarm.name(), None, Some(*alarm))
            }
            Meaning::Alarm(..) => {}
            Meaning::Vendor(name) if value.fract() == 0.0 && value.abs() < 1e15 => measurements
                .vendor
                .push(name.clone(), VendorValue::Integer(value as i64)),
            Meaning::Vendor(name) => measurements.vendor.push(name.clone(), value),
        }
    }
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
    pub fn limit_for(&self, span: Span) -> u32 {
        if span.is_bits() {
            self.max_bits
        } else {
            self.max_registers
        }
        .into()
    }

    pub fn has(&self, point: Point) -> bool {
        self.values
            .iter()
            .any(|value| matches!(value.meaning, Meaning::Point(known, _) if known == point))
    }

    /// As a value of its own, or computed from others.
    pub fn gives(&self, point: Point) -> bool {
        let mut measurements = Measurements {
            values: Point::all()
                .filter(|point| self.has(*point))
                .map(|point| (point, 0.0))
                .collect(),
            ..Measurements::default()
        };
        measurements.compute_differences();
        measurements.values.has(point)
    }

    pub fn vendor_names(&self) -> Vec<String> {
        self.values
            .iter()
            .filter_map(|value| {
                if let Meaning::Vendor(name) = &value.meaning {
                    Some(name.clone())
                } else {
                    None
                }
            })
            .collect()
    }

    /// The gateway's units that differ from the device's only by a power of ten, so that no digit is lost on the way.
    pub(super) fn units(&self) -> Units {
        let first = |wanted: fn(Quantity) -> bool| {
            self.values.iter().find_map(|value| match value.meaning {
                Meaning::Point(point, Unit(name, ..)) if wanted(point.quantity()) => Some(name),
                _ => None,
            })
        };
        let energy = match first(Quantity::is_energy).or(first(Quantity::is_power)) {
            Some(name) if name.contains('J') => EnergyUnit::Gj,
            Some(name) if name.contains('W') => EnergyUnit::Mwh,
            _ => EnergyUnit::Gcal,
        };
        let pressure =
            first(|quantity| quantity == Quantity::Pressure).and_then(|name| name.parse().ok());
        Units {
            energy,
            pressure: pressure.unwrap_or(PressureUnit::Mpa),
        }
    }
}
