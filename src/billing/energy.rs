//! Holds heat against mass and temperatures, which shows a wrong or changed unit.
//!
//! A meter has one unit, so system 1 speaks for both.

use super::served::Served;
use super::service::ServicePeriod;
use super::span::Span;
use super::verdict::{Check, Stretch};
use crate::model::{Archive, Point, Quantity, Record, Units};

/// Water's enthalpy at 1 MPa by IAPWS-IF97, in kJ/kg, from 0 °C on. Between two of them a straight
/// line is right to 0.1 %.
const ENTHALPIES: [f64; 10] = [
    0.98, 84.86, 168.42, 251.98, 335.71, 419.77, 504.35, 589.61, 675.80, 763.3,
];
const DEGREES_BETWEEN_ENTHALPIES: f64 = 20.0;
/// What a tonne carries for each kJ/kg.
const GCAL_PER_MEGAJOULE: f64 = 1.0 / 4186.8;
const USUAL_COLD_WATER_DEGREES: f64 = 5.0;

/// Below this difference, the sensors' errors are too large a part of it.
pub const SMALLEST_DIFFERENCE: f64 = 5.0;
/// A ratio this near 1 is sound.
pub const SOUND_SHARE: f64 = 0.1;

/// What heat in a wrong unit is off by.
#[derive(Clone, Copy, PartialEq)]
struct UnitFactor {
    factor: f64,
    /// A ratio sits at it if it is off by no more than this share.
    share: f64,
    /// So many records in a row must sit there.
    records: usize,
}

/// Temperatures may be those of one moment, and means need not be weighted.
const fn far_from_one(factor: f64) -> UnitFactor {
    UnitFactor {
        factor,
        share: 0.07,
        records: 4,
    }
}

/// Each stands for its inverse too.
const UNIT_FACTORS: [UnitFactor; 6] = [
    // A draw of hot water through a third pipe can look like this for a while.
    UnitFactor {
        factor: 1.163,
        share: 0.03,
        records: 12,
    },
    far_from_one(3.6),
    far_from_one(4.1868),
    far_from_one(10.0),
    far_from_one(100.0),
    far_from_one(1000.0),
];

/// Records in a row whose heat is off by one unit's factor.
pub struct WrongUnit {
    pub archive: Archive,
    pub span: Span,
    /// The stored heat over the heat that mass and temperatures give.
    pub factor: f64,
}

#[derive(Default)]
pub struct EnergyReport {
    /// How many records are sound, and how many of those that can tell are not.
    pub sound: usize,
    pub unsound: usize,
    pub wrong_units: Vec<WrongUnit>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ratio {
    Sound,
    AtFactor(UnitFactor),
    /// The meter may count by a formula that is not tried here.
    Other,
}

/// For records that are all of one meter.
pub fn check_records(serial: &str, records: &[Record]) -> EnergyReport {
    let period = ServicePeriod {
        serial: serial.to_owned(),
        span: Span::ALWAYS,
    };
    check(&Served::new(&period, records, Units::default(), Check::ALL))
}

pub(super) fn check(served: &Served) -> EnergyReport {
    let mut report = EnergyReport::default();
    for archive in [Archive::Hourly, Archive::Daily] {
        let judged = |record| Some((Span::of(record), ratio_of(served, record)?));
        let ratios: Vec<(Span, Ratio)> = served
            .records(archive, Span::ALWAYS)
            .filter_map(judged)
            .collect();
        for run in ratios.chunk_by(|(_, one), (_, next)| one == next) {
            let (first, ratio) = run[0];
            let (last, _) = run[run.len() - 1];
            if ratio == Ratio::Sound {
                report.sound += run.len();
            } else {
                report.unsound += run.len();
            }
            // Pages that were unread when the unit was changed may be few.
            let has_new_unit = served.new_units.contains(&Stretch {
                archive,
                span: first,
            });
            if let Ratio::AtFactor(unit) = ratio
                && (run.len() >= unit.records || has_new_unit)
            {
                report.wrong_units.push(WrongUnit {
                    archive,
                    span: first.through(last),
                    factor: unit.factor,
                });
            }
        }
    }
    report
}

/// `None` where the record cannot tell.
fn ratio_of(served: &Served, record: &Record) -> Option<Ratio> {
    let heat = served.consumption(record, Point::energy(1))?;
    let rounding = heat.error / heat.value;
    if !(0.0..SOUND_SHARE).contains(&rounding) || !record.contents.flags.is_empty() {
        return None;
    }
    let gcal = served
        .units
        .convert(heat.value, Quantity::Energy, Units::default());
    let mut ratios: Vec<f64> = heats_by_each_formula(served, record)?
        .iter()
        .map(|expected| gcal / expected)
        .collect();
    ratios.retain(|ratio| ratio.is_finite() && *ratio > 0.0);
    if ratios.is_empty() {
        return None;
    }
    let is_near = |factor: f64, share: f64| {
        ratios
            .iter()
            .any(|ratio| (ratio / factor - 1.0).abs() <= share)
    };
    if is_near(1.0, SOUND_SHARE) {
        return Some(Ratio::Sound);
    }
    let inverses = UNIT_FACTORS.map(|unit| UnitFactor {
        factor: 1.0 / unit.factor,
        ..unit
    });
    let mut units = UNIT_FACTORS.into_iter().chain(inverses);
    let found = units.find(|unit| is_near(unit.factor, unit.share));
    Some(found.map_or(Ratio::Other, Ratio::AtFactor))
}

/// In Gcal: by the supply's mass, by the return's, and by both, as for a system that draws water.
fn heats_by_each_formula(served: &Served, record: &Record) -> Option<Vec<f64>> {
    let levels = &record.contents.values;
    let supply = levels.good(Point::temperature(1))?;
    let back = levels.good(Point::temperature(2))?;
    if supply - back < SMALLEST_DIFFERENCE {
        return None;
    }
    let cold = levels
        .good(Point::COLD_WATER_TEMPERATURE)
        .unwrap_or(USUAL_COLD_WATER_DEGREES);
    let mass = |pipe| {
        Some(served.consumption(record, Point::mass(pipe))?.value).filter(|tonnes| *tonnes > 0.0)
    };

    let mut heats: Vec<f64> = [mass(1), mass(2)]
        .into_iter()
        .flatten()
        .map(|tonnes| carried(tonnes, supply, back))
        .collect();
    if let (Some(supplied), Some(returned)) = (mass(1), mass(2)) {
        heats.push(carried(supplied, supply, cold) - carried(returned, back, cold));
    }
    Some(heats)
}

/// The Gcal that so many tonnes give off in cooling from one temperature to another.
pub fn carried(tonnes: f64, from: f64, to: f64) -> f64 {
    tonnes * (enthalpy(from) - enthalpy(to)) * GCAL_PER_MEGAJOULE
}

/// In kJ/kg.
fn enthalpy(degrees: f64) -> f64 {
    let place = degrees / DEGREES_BETWEEN_ENTHALPIES;
    let below = (place as usize).min(ENTHALPIES.len() - 2);
    let share = place - below as f64;
    ENTHALPIES[below] + share * (ENTHALPIES[below + 1] - ENTHALPIES[below])
}
