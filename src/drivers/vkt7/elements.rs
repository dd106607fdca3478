//! The data elements (5.2), and the lists in which the meter and the reader name them (4.1, 4.2).
//!
//! Heat input 1 is system 1 with pipes 1 to 3, and input 2 is system 2 with pipes 4 to 6.

use super::protocol::ValueType;
use crate::drivers::error::{MeterError, Result};
use crate::model::Point as P;
use Meaning::*;
use Measure::*;

/// What an element measures, which says how its bytes are read. Some have their decimal places
/// for each heat input apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Temperature,
    Pressure,
    Volume(usize),
    Mass(usize),
    Energy(usize),
    Hours,
    Flow,
    AdditionalInput,
    /// An asterisk while the heat input has an abnormal situation, and otherwise a space.
    Mark,
    /// How long five kinds of abnormal situation lasted.
    Durations,
}

#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Point(P),
    Vendor(&'static str),
    /// It tells of this system as a whole.
    System(usize),
}

#[derive(Debug)]
pub struct Element {
    pub number: u32,
    /// As on the meter's display.
    pub label: &'static str,
    pub measure: Measure,
    pub meaning: Meaning,
}

const fn element(number: u32, label: &'static str, measure: Measure, meaning: Meaning) -> Element {
    Element {
        number,
        label,
        measure,
        meaning,
    }
}

/// Numbers 37 and 38 are reserved, and 44 to 76 are the properties.
#[rustfmt::skip]
static ELEMENTS: &[Element] = &[
    element(0, "t1 Тв1", Temperature, Point(P::temperature(1))),
    element(1, "t2 Тв1", Temperature, Point(P::temperature(2))),
    element(2, "t3 Тв1", Temperature, Point(P::temperature(3))),
    element(3, "V1 Тв1", Volume(1), Point(P::volume(1))),
    element(4, "V2 Тв1", Volume(1), Point(P::volume(2))),
    element(5, "V3 Тв1", Volume(1), Point(P::volume(3))),
    element(6, "M1 Тв1", Mass(1), Point(P::mass(1))),
    element(7, "M2 Тв1", Mass(1), Point(P::mass(2))),
    element(8, "M3 Тв1", Mass(1), Point(P::mass(3))),
    element(9, "P1 Тв1", Pressure, Point(P::pressure(1))),
    element(10, "P2 Тв1", Pressure, Point(P::pressure(2))),
    element(11, "Mг Тв1", Mass(1), Vendor("system1_hot_water_mass")),
    element(12, "Qо Тв1", Energy(1), Point(P::energy(1))),
    element(13, "Qг Тв1", Energy(1), Point(P::hot_water_energy(1))),
    element(14, "dt Тв1", Temperature, Point(P::temperature_difference(1))),
    element(15, "tх", Temperature, Point(P::COLD_WATER_TEMPERATURE)),
    element(16, "ta", Temperature, Point(P::OUTDOOR_TEMPERATURE)),
    element(17, "ВНР Тв1", Hours, Point(P::run_time(1))),
    element(18, "ВОС Тв1", Hours, Point(P::stop_time(1))),
    element(19, "G1 Тв1", Flow, Point(P::volume_flow(1))),
    element(20, "G2 Тв1", Flow, Point(P::volume_flow(2))),
    element(21, "G3 Тв1", Flow, Point(P::volume_flow(3))),
    element(22, "t1 Тв2", Temperature, Point(P::temperature(4))),
    element(23, "t2 Тв2", Temperature, Point(P::temperature(5))),
    element(24, "t3 Тв2", Temperature, Point(P::temperature(6))),
    element(25, "V1 Тв2", Volume(2), Point(P::volume(4))),
    element(26, "V2 Тв2", Volume(2), Point(P::volume(5))),
    element(27, "V3 Тв2", Volume(2), Point(P::volume(6))),
    element(28, "M1 Тв2", Mass(2), Point(P::mass(4))),
    element(29, "M2 Тв2", Mass(2), Point(P::mass(5))),
    element(30, "M3 Тв2", Mass(2), Point(P::mass(6))),
    element(31, "P1 Тв2", Pressure, Point(P::pressure(4))),
    element(32, "P2 Тв2", Pressure, Point(P::pressure(5))),
    element(33, "Mг Тв2", Mass(2), Vendor("system2_hot_water_mass")),
    element(34, "Qо Тв2", Energy(2), Point(P::energy(2))),
    element(35, "Qг Тв2", Energy(2), Point(P::hot_water_energy(2))),
    element(36, "dt Тв2", Temperature, Point(P::temperature_difference(2))),
    element(39, "ВНР Тв2", Hours, Point(P::run_time(2))),
    element(40, "ВОС Тв2", Hours, Point(P::stop_time(2))),
    element(41, "G1 Тв2", Flow, Point(P::volume_flow(4))),
    element(42, "G2 Тв2", Flow, Point(P::volume_flow(5))),
    element(43, "G3 Тв2", Flow, Point(P::volume_flow(6))),
    element(77, "НС Тв1", Mark, System(1)),
    element(78, "НС Тв2", Mark, System(2)),
    element(79, "время НС Тв1", Durations, System(1)),
    element(80, "время НС Тв2", Durations, System(2)),
    element(81, "DI", AdditionalInput, Vendor("additional_input")),
    element(82, "P3", Pressure, Vendor("additional_pressure")),
];

impl Element {
    pub fn numbered(number: u32) -> Option<&'static Self> {
        ELEMENTS.iter().find(|element| element.number == number)
    }

    /// Asking for the others as well could overflow the meter's buffer (1).
    fn is_among(&self, value_type: ValueType) -> bool {
        match value_type {
            ValueType::Hourly | ValueType::Daily | ValueType::Monthly => self.measure != Flow,
            ValueType::Current => matches!(
                self.measure,
                Temperature | Pressure | Flow | Mark | AdditionalInput
            ),
            ValueType::CurrentTotals | ValueType::MonthlyTotals => {
                matches!(
                    self.measure,
                    Volume(_) | Mass(_) | Energy(_) | Hours | AdditionalInput
                )
            }
            ValueType::Properties => false,
        }
    }

    pub fn check_size(&self, size: usize) -> Result<()> {
        let sizes: &[usize] = match self.measure {
            Temperature | Pressure | Volume(_) | Mass(_) | Energy(_) | Hours => &[2, 4],
            Flow | AdditionalInput => &[4],
            Mark => &[1],
            Durations => &[10],
        };
        if sizes.contains(&size) {
            return Ok(());
        }
        Err(MeterError::Nonsense(format!(
            "element {} ({}) has a size of {size} bytes, which is not known for it",
            self.number, self.label
        )))
    }
}

/// Set in every number of a list to be read (4.2), and by real meters in their active lists too.
const NUMBER_FLAG: u32 = 0x4000_0000;
const ENTRY_SIZE: usize = 6;
/// A byte of quality and one for an abnormal situation follow each value (4.5).
pub const STATUS_SIZE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListEntry {
    pub number: u32,
    pub size: u16,
}

pub fn parse_list(data: &[u8]) -> Result<Vec<ListEntry>> {
    let (entries, []) = data.as_chunks::<ENTRY_SIZE>() else {
        let cause = format!("{} bytes are no list of elements", data.len());
        return Err(MeterError::Nonsense(cause));
    };
    let entry = |&[a, b, c, d, size_low, size_high]: &[u8; ENTRY_SIZE]| ListEntry {
        number: u32::from_le_bytes([a, b, c, d]) & !NUMBER_FLAG,
        size: u16::from_le_bytes([size_low, size_high]),
    };
    Ok(entries.iter().map(entry).collect())
}

pub fn list_bytes(entries: impl IntoIterator<Item = ListEntry>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for ListEntry { number, size } in entries {
        bytes.extend((number | NUMBER_FLAG).to_le_bytes());
        bytes.extend(size.to_le_bytes());
    }
    bytes
}

/// An active element that is asked for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub element: &'static Element,
    pub size: u16,
}

/// Those of the `active` elements that have a meaning among values of this type.
pub fn wanted(active: &[ListEntry], value_type: ValueType) -> Result<Vec<Wanted>> {
    let mut wanted = Vec::new();
    for &ListEntry { number, size } in active {
        // An element that the manual does not describe is not asked for.
        let Some(element) = Element::numbered(number) else {
            continue;
        };
        if element.is_among(value_type) {
            element.check_size(size.into())?;
            wanted.push(Wanted { element, size });
        }
    }
    if wanted.is_empty() {
        let cause = format!("it has no active element for its {value_type}");
        return Err(MeterError::Nonsense(cause));
    }
    Ok(wanted)
}
