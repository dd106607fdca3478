//! Archive records: a [`Page`] as a driver read it, and a [`Record`] once it has its place in history.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::names::named;
use super::number::difference;
use super::period::StampRule;
use super::values::Sample;
use super::{
    Alarm, Alarms, Archive, Fault, Kind, Measurements, Period, Point, Units, Values, Vendor,
};

named! {
    /// A variant's position is its bit.
    pub enum RecordFlag {
        Unverified = "unverified",
        Substituted = "substituted",
        Partial = "partial",
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecordFlags(pub u16);

impl RecordFlags {
    pub fn set_if(&mut self, flag: RecordFlag, condition: bool) {
        self.0 |= u16::from(condition) << flag as u16;
    }

    pub fn has(self, flag: RecordFlag) -> bool {
        self.0 & (1 << flag as u16) != 0
    }

    pub fn iter(self) -> impl Iterator<Item = RecordFlag> {
        RecordFlag::ALL
            .iter()
            .copied()
            .filter(move |flag| self.has(*flag))
    }
}

impl Serialize for RecordFlags {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// What is known of one period.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contents {
    pub consumption: Values,
    pub totals: Values,
    pub values: Values,
    pub derived: Vec<Point>,
    pub flags: RecordFlags,
    pub units: Units,
    pub alarms: Alarms,
    pub faults: Vec<Fault>,
    pub vendor: Vendor,
}

impl Contents {
    /// From a page whose counters hold the period's growth.
    pub fn of_consumption(measurements: Measurements) -> Self {
        let mut contents = Self::of_totals(measurements);
        contents.consumption = std::mem::take(&mut contents.totals);
        contents
    }

    /// From a page whose counters hold running totals.
    pub fn of_totals(measurements: Measurements) -> Self {
        let Measurements {
            mut values,
            units,
            alarms,
            faults,
            vendor,
            ..
        } = measurements;
        let mut totals = values.clone();
        totals.retain(|point| point.kind() == Kind::Counter);
        values.retain(|point| point.kind() == Kind::Level);
        Self {
            totals,
            values,
            units,
            alarms,
            faults,
            vendor,
            ..Self::default()
        }
    }

    /// Adds the totals that the meter keeps in another archive.
    pub fn add_totals(&mut self, other: &Self) {
        self.totals = other.totals.converted(other.units, self.units);
        self.flags.set_if(
            RecordFlag::Unverified,
            other.flags.has(RecordFlag::Unverified),
        );
        let further: Vec<_> = other
            .vendor
            .0
            .iter()
            .filter(|(name, _)| self.vendor.get(name).is_none())
            .cloned()
            .collect();
        self.vendor.0.extend(further);
    }

    /// The totals at the period's start, where both its totals and its consumption are known.
    pub fn totals_at_start(&self) -> Values {
        let before = |total: &Sample| {
            Some((
                total.point,
                difference(total.good()?, self.consumption.good(total.point)?),
            ))
        };
        self.totals.iter().filter_map(before).collect()
    }

    /// As [`Self::growth_since`], for totals that were worked out from single-precision numbers: what differs only
    /// by their rounding has not grown, and has not fallen.
    pub fn rough_growth_since(&self, earlier: &Self) -> Values {
        let before = earlier.totals.converted(earlier.units, self.units);
        let snapped = self.totals.iter().filter_map(|total| {
            let (now, before) = (total.good()?, before.good(total.point)?);
            Some((
                total.point,
                if (now - before).abs() <= 2.0 * f64::from(f32::EPSILON) * before.abs() {
                    before
                } else {
                    now
                },
            ))
        });
        Self {
            totals: snapped.collect(),
            units: self.units,
            ..Self::default()
        }
        .growth_since(earlier)
    }

    /// Each counter's growth since `earlier`; nothing at all if a counter was reset in between.
    pub fn growth_since(&self, earlier: &Self) -> Values {
        let before = earlier.totals.converted(earlier.units, self.units);
        let pairs = || {
            self.totals
                .iter()
                .filter_map(|now| Some((now.point, now.good()?, before.good(now.point)?)))
        };
        if pairs().any(|(point, now, before)| has_fallen(point, self.units, before, now)) {
            return Values::default();
        }
        pairs()
            .map(|(point, now, before)| (point, difference(now, before)))
            .collect()
    }
}

/// Whether a counter fell by more than a working meter allows. Heat runs backwards while the return pipe is the
/// warmer one, so energy may lose up to 1 Gcal, and up to half of its value, between two looks.
pub fn has_fallen(point: Point, units: Units, before: f64, now: f64) -> bool {
    let allowed = if point.quantity().is_energy() {
        Units::default()
            .convert(1.0, point.quantity(), units)
            .min(before.abs() / 2.0)
    } else {
        0.0
    };
    now < before - allowed
}

/// Fingerprints of the bytes that a record came from. They tell a record read again from another with its stamp.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fingerprints {
    pub consumption: Option<u64>,
    pub totals: Option<u64>,
}

impl Fingerprints {
    pub fn of_consumption(fingerprint: u64) -> Self {
        Self {
            consumption: Some(fingerprint),
            totals: None,
        }
    }

    pub fn of_totals(fingerprint: u64) -> Self {
        Self {
            consumption: None,
            totals: Some(fingerprint),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    pub archive: Archive,
    /// As the meter wrote it.
    pub stamp: DateTime,
    pub rule: StampRule,
    pub period: Period,
    pub fingerprints: Fingerprints,
    pub contents: Contents,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub meter: String,
    pub serial: String,
    pub archive: Archive,
    pub stamp: DateTime,
    /// 1, or more for a different record with a stamp that was seen before.
    pub occurrence: u32,
    pub revision: u32,
    pub start: Timestamp,
    pub end: Timestamp,
    pub contents: Contents,
}

impl Record {
    pub fn id(&self) -> String {
        let id = format!(
            "{}/{}/{}/{}",
            self.meter, self.serial, self.archive, self.stamp
        );
        if self.occurrence > 1 {
            format!("{id}~{}", self.occurrence)
        } else {
            id
        }
    }

    pub fn json(&self, units: Units) -> RecordJson<'_> {
        let contents = &self.contents;
        RecordJson {
            id: self.id(),
            revision: self.revision,
            meter: &self.meter,
            serial: &self.serial,
            archive: self.archive,
            start: self.start,
            end: self.end,
            meter_time: self.stamp,
            consumption: contents.consumption.converted(contents.units, units),
            totals: contents.totals.converted(contents.units, units),
            values: contents.values.converted(contents.units, units),
            derived: contents.derived.iter().map(|point| point.name()).collect(),
            flags: contents.flags,
            units,
            alarms: contents.alarms,
            faults: &contents.faults,
            vendor: &contents.vendor,
        }
    }
}

/// An archive record. Consumers upsert by `id`.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Record")]
pub struct RecordJson<'a> {
    id: String,
    /// Rises when the record gains something.
    revision: u32,
    meter: &'a str,
    serial: &'a str,
    archive: Archive,
    #[schemars(with = "String")]
    start: Timestamp,
    #[schemars(with = "String")]
    end: Timestamp,
    /// The stamp as the meter wrote it.
    #[schemars(with = "String")]
    meter_time: DateTime,
    /// Each counter's growth in the period.
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    consumption: Values,
    /// Each counter at the period's end.
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    totals: Values,
    /// Temperatures and pressures.
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    values: Values,
    /// The points whose consumption is the difference of two totals.
    derived: Vec<&'static str>,
    #[schemars(with = "Vec<RecordFlag>")]
    flags: RecordFlags,
    units: Units,
    #[schemars(with = "Vec<Alarm>")]
    alarms: Alarms,
    faults: &'a [Fault],
    #[schemars(with = "BTreeMap<String, serde_json::Value>")]
    vendor: &'a Vendor,
}
