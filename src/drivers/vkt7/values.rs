//! What the elements of a reply say (4.5).

use serde::Serialize;

use super::elements::{Meaning, Measure};
use super::properties::Properties;
use super::protocol::ValueType;
use super::selection::Sent;
use crate::drivers::archive::decoded::fingerprint;
use crate::drivers::error::Result;
use crate::model::measurements::System;
use crate::model::number::widen;
use crate::model::{Alarm, Fault, Kind, Measurements, Point, Quality, Quantity, RawRecord, Units};

/// The quality bytes of appendix Б.
const GOOD: u8 = 0xC0;
const NOT_IN_SCHEME: u8 = 0x04;
const OUT_OF_RANGE: u8 = 0x0C;
const ABNORMAL: u8 = 0x50;

/// The bytes for an abnormal situation that say that this element has none.
const NO_SITUATION: u8 = 0x00;
const SITUATION_ELSEWHERE: u8 = 0xFF;

const SYSTEMS: [System; 2] = [
    System {
        number: 1,
        supply_pipe: 1,
        return_pipe: 2,
    },
    System {
        number: 2,
        supply_pipe: 4,
        return_pipe: 5,
    },
];

struct Timer {
    point: fn(usize) -> Point,
    alarm: Alarm,
}

/// In the order of note 3 to the table of elements.
#[rustfmt::skip]
const TIMERS: [Timer; 5] = [
    Timer { point: Point::power_off_time, alarm: Alarm::PowerLost },
    Timer { point: Point::low_flow_time, alarm: Alarm::FlowLow },
    Timer { point: Point::high_flow_time, alarm: Alarm::FlowHigh },
    Timer { point: Point::fault_time, alarm: Alarm::TemperatureSensorFault },
    Timer { point: Point::low_difference_time, alarm: Alarm::TemperatureDifferenceLow },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Good,
    /// Its bytes are left over from its neighbour.
    Absent,
    /// The display shows no number for it.
    OutOfRange,
    /// It has an abnormal situation of its own, with this code.
    Abnormal(u8),
    UnknownQuality(u8),
}

impl Sent {
    pub fn status(&self) -> Status {
        match (self.quality, self.situation) {
            (NOT_IN_SCHEME, _) => Status::Absent,
            (OUT_OF_RANGE, _) => Status::OutOfRange,
            (GOOD, NO_SITUATION) | (GOOD | ABNORMAL, SITUATION_ELSEWHERE) => Status::Good,
            (GOOD | ABNORMAL, code) => Status::Abnormal(code),
            (quality, _) => Status::UnknownQuality(quality),
        }
    }

    /// Whole numbers are signed (5.2): a real meter's hot-water mass is negative.
    pub fn number(&self, decimals: u8) -> f64 {
        let is_float = matches!(
            self.element.measure,
            Measure::Flow | Measure::AdditionalInput
        );
        let whole = match *self.bytes.as_slice() {
            [a, b, c, d] if is_float => return widen(f32::from_le_bytes([a, b, c, d])),
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]),
            [a, b] => i16::from_le_bytes([a, b]).into(),
            _ => return f64::NAN,
        };
        f64::from(whole) / 10f64.powi(decimals.into())
    }

    pub fn is_marked(&self) -> bool {
        self.bytes == b"*"
    }

    /// The point of each timer of `system`, with its hours.
    pub fn timers(&self, system: usize) -> impl Iterator<Item = (Point, f64)> {
        let (words, _) = self.bytes.as_chunks();
        let hours = words
            .iter()
            .map(|word| f64::from(u16::from_le_bytes(*word)));
        TIMERS
            .iter()
            .map(move |timer| (timer.point)(system))
            .zip(hours)
    }

    fn has_value(&self) -> bool {
        matches!(self.status(), Status::Good | Status::Abnormal(_))
    }

    fn channel(&self) -> &'static str {
        match self.element.meaning {
            Meaning::Point(point) => point.channel(),
            Meaning::System(system) => Point::energy(system).channel(),
            Meaning::Vendor(name) => name,
        }
    }
}

/// Of what the meter measured, and not of the leftover bytes of what it did not.
pub fn fingerprint_of(values: &[Sent]) -> u64 {
    let mut bytes = Vec::new();
    for sent in values.iter().filter(|sent| sent.status() != Status::Absent) {
        bytes.extend(sent.element.number.to_le_bytes());
        bytes.push(sent.quality);
        if sent.status() != Status::OutOfRange {
            bytes.extend(&sent.bytes);
        }
    }
    fingerprint(&bytes)
}

/// A reply names nothing, so its evidence is of no use without the list that it was asked by.
pub fn raw_record(values: &[Sent], properties: &Properties) -> RawRecord {
    #[derive(Serialize)]
    struct Settings<'a> {
        /// The number and the size of each.
        elements: Vec<(u32, usize)>,
        properties: &'a Properties,
    }
    let mut bytes = Vec::new();
    let mut elements = Vec::new();
    for sent in values {
        bytes.extend(&sent.bytes);
        bytes.extend([sent.quality, sent.situation]);
        elements.push((sent.element.number, sent.bytes.len()));
    }
    let settings = Settings {
        elements,
        properties,
    };
    RawRecord::new(&bytes, &settings)
}

/// Gathers the elements of one or more replies.
pub struct Decoder<'a> {
    properties: &'a Properties,
    measurements: Measurements,
    /// Those with an abnormal situation of their own.
    abnormal: Vec<Point>,
}

impl<'a> Decoder<'a> {
    pub fn new(properties: &'a Properties) -> Result<Self> {
        let measurements = Measurements {
            units: properties.units()?,
            ..Measurements::default()
        };
        Ok(Self {
            properties,
            measurements,
            abnormal: Vec::new(),
        })
    }

    pub fn add(&mut self, values: &[Sent], value_type: ValueType) -> Result<()> {
        let are_totals = matches!(
            value_type,
            ValueType::CurrentTotals | ValueType::MonthlyTotals
        );
        let is_live = value_type == ValueType::Current;
        for sent in values {
            if sent.status() == Status::Absent {
                continue;
            }
            self.note_status(sent);
            match sent.element.meaning {
                Meaning::Point(point) => self.add_point(point, sent)?,
                Meaning::Vendor(name) if are_totals => {
                    self.add_vendor_value(format!("{name}_total"), sent)?
                }
                // It has no quality to lower.
                Meaning::Vendor(name)
                    if is_live && matches!(sent.status(), Status::Abnormal(_)) =>
                {
                    self.measurements.vendor.push(name, f64::NAN)
                }
                Meaning::Vendor(name) => self.add_vendor_value(name.to_owned(), sent)?,
                Meaning::System(system) => self.add_situations(system, sent),
            }
        }
        Ok(())
    }

    /// A record keeps what the meter stored under an abnormal situation.
    pub fn into_archived(self) -> Measurements {
        self.measurements
    }

    /// Under an abnormal situation the meter may show a contract value in place of a sensor's, and
    /// its protocol does not say when. Its totals are what it bills, so they stay good.
    pub fn into_live(mut self) -> Measurements {
        let values = &mut self.measurements.values;
        for point in self.abnormal {
            if point.kind() != Kind::Counter {
                values.degrade(point, Quality::SensorFault);
            }
        }
        self.measurements.degrade_differences_of(&SYSTEMS);
        self.measurements
    }

    fn note_status(&mut self, sent: &Sent) {
        let name = match sent.status() {
            Status::Good | Status::Absent => return,
            Status::OutOfRange => "out_of_range".to_owned(),
            Status::Abnormal(code) => format!("abnormal_situation_{code}"),
            Status::UnknownQuality(quality) => format!("unknown_quality_{quality:02x}"),
        };
        let fault = Fault {
            name: name.into(),
            channel: Some(sent.channel().into()),
        };
        if !self.measurements.faults.contains(&fault) {
            self.measurements.faults.push(fault);
        }
        if sent.status() == Status::OutOfRange
            && let Some(alarm) = out_of_range_alarm(sent.element.measure)
        {
            self.measurements.alarms.raise(alarm);
        }
    }

    /// NaN where the meter has none.
    fn number_of(&self, sent: &Sent) -> Result<f64> {
        if !sent.has_value() {
            return Ok(f64::NAN);
        }
        Ok(sent.number(self.properties.checked_decimals(sent.element.measure)?))
    }

    fn add_point(&mut self, point: Point, sent: &Sent) -> Result<()> {
        let number = self.number_of(sent)?;
        self.measurements.values.set(point, number);
        match sent.status() {
            Status::OutOfRange => self
                .measurements
                .values
                .degrade(point, Quality::SensorFault),
            Status::Abnormal(_) => self.abnormal.push(point),
            _ => {}
        }
        Ok(())
    }

    /// A vendor value carries no unit, so a pressure is always given in MPa.
    fn add_vendor_value(&mut self, name: String, sent: &Sent) -> Result<()> {
        let mut number = self.number_of(sent)?;
        if sent.element.measure == Measure::Pressure {
            number = self
                .measurements
                .units
                .convert(number, Quantity::Pressure, Units::default());
        }
        self.measurements.vendor.push(name, number);
        Ok(())
    }

    fn add_situations(&mut self, system: usize, sent: &Sent) {
        if sent.element.measure == Measure::Mark {
            if sent.is_marked() {
                self.measurements
                    .flag("abnormal_situation", Some(sent.channel()), None);
            }
            return;
        }
        for ((point, hours), timer) in sent.timers(system).zip(&TIMERS) {
            if !sent.has_value() {
                self.measurements.values.set(point, f64::NAN);
                continue;
            }
            self.measurements.values.set(point, hours);
            if hours > 0.0 {
                self.measurements.alarms.raise(timer.alarm);
            }
        }
    }
}

fn out_of_range_alarm(measure: Measure) -> Option<Alarm> {
    match measure {
        Measure::Temperature => Some(Alarm::TemperatureOutOfRange),
        Measure::Pressure => Some(Alarm::PressureOutOfRange),
        Measure::Flow => Some(Alarm::FlowSensorFault),
        _ => None,
    }
}
