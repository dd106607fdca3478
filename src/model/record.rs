//! Archive records, once they have their place in history.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::growth::{has_fallen, is_impossible};
use super::names::coded;
use super::number::difference;
use super::{Alarm, Alarms, Archive, Fault, Kind, Measurements, Point, Units, Values, Vendor};

coded! {
    /// A flag's code is its bit.
    pub enum RecordFlag {
        Unverified = (0, "unverified"),
        Substituted = (1, "substituted"),
        Partial = (2, "partial"),
        NotInService = (3, "not_in_service"),
        Inconsistent = (4, "inconsistent"),
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecordFlags(pub u16);

impl RecordFlags {
    pub fn set_if(&mut self, flag: RecordFlag, condition: bool) {
        if condition {
            self.0 |= 1 << flag.code();
        }
    }

    pub fn set_to(&mut self, flag: RecordFlag, is_set: bool) {
        self.clear(flag);
        self.set_if(flag, is_set);
    }

    pub fn clear(&mut self, flag: RecordFlag) {
        self.0 &= !(1 << flag.code());
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, flag: RecordFlag) -> bool {
        self.0 & (1 << flag.code()) != 0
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

    pub fn convert_to(&mut self, units: Units) {
        self.consumption = self.consumption.converted(self.units, units);
        self.totals = self.totals.converted(self.units, units);
        self.values = self.values.converted(self.units, units);
        self.units = units;
    }

    /// Adds the totals that the meter keeps in another archive.
    pub fn add_totals(&mut self, other: &Self) {
        self.totals = other.totals.converted(other.units, self.units);
        self.flags.set_if(
            RecordFlag::Unverified,
            other.flags.has(RecordFlag::Unverified),
        );
        for (name, value) in &other.vendor.0 {
            if self.vendor.get(name).is_none() {
                self.vendor.push(name.clone(), value.clone());
            }
        }
    }

    /// The totals at the period's start, where both its totals and its consumption are known.
    pub fn totals_at_start(&self) -> Values {
        let mut totals = Values::default();
        for (point, at_end) in self.totals.good_values() {
            if let Some(consumed) = self.consumption.good(point) {
                totals.set(point, difference(at_end, consumed));
            }
        }
        totals
    }

    /// As [`Self::growth_since`], for totals that were worked out from single-precision numbers:
    /// what differs only by their rounding has not grown, and has not fallen.
    pub fn rough_growth_since(&self, earlier: &Self) -> Values {
        let earlier_totals = earlier.totals.converted(earlier.units, self.units);
        let mut snapped = Self {
            units: self.units,
            ..Self::default()
        };
        for (point, now) in self.totals.good_values() {
            let Some(before) = earlier_totals.good(point) else {
                continue;
            };
            let rounding = 2.0 * f64::from(f32::EPSILON) * before.abs();
            let is_unchanged = (now - before).abs() <= rounding;
            snapped
                .totals
                .set(point, if is_unchanged { before } else { now });
        }
        snapped.growth_since(earlier)
    }

    /// What each counter has counted in the `hours` since `earlier`. Null for one that fell, or
    /// that jumped past what is possible.
    pub fn consumption_since(&self, earlier: &Self, hours: f64) -> Values {
        let earlier_totals = earlier.totals.converted(earlier.units, self.units);
        let mut consumption = Values::default();
        for point in self
            .totals
            .points()
            .filter(|point| earlier_totals.has(*point))
        {
            let now = self.totals.good(point).unwrap_or(f64::NAN);
            let before = earlier_totals.good(point).unwrap_or(f64::NAN);
            let growth = difference(now, before);
            let in_default_units = self
                .units
                .convert(growth, point.quantity(), Units::default());
            let is_step = has_fallen(point, self.units, before, now)
                || is_impossible(point, in_default_units, hours);
            consumption.set(point, if is_step { f64::NAN } else { growth });
        }
        consumption
    }

    /// Each counter's growth since `earlier`; nothing at all if a counter was reset in between.
    pub fn growth_since(&self, earlier: &Self) -> Values {
        let earlier_totals = earlier.totals.converted(earlier.units, self.units);
        let mut growth = Values::default();
        for (point, now) in self.totals.good_values() {
            let Some(before) = earlier_totals.good(point) else {
                continue;
            };
            if has_fallen(point, self.units, before, now) {
                return Values::default();
            }
            growth.set(point, difference(now, before));
        }
        growth
    }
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
