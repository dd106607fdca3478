//! The totals that a meter showed at the bounds of its records.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::record::Contents;
use crate::model::{Record, Units, Values};

/// What one meter's counters showed at one moment.
#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Readings")]
pub struct MeterTotals {
    #[schemars(with = "String")]
    pub time: Timestamp,
    pub serial: String,
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    pub totals: Values,
}

/// Totals by their moment, and then by the meter's serial number.
pub struct KnownTotals {
    by_time: BTreeMap<Timestamp, BTreeMap<String, Values>>,
    units: Units,
}

impl KnownTotals {
    /// All of `records` are in `units`.
    pub fn of(records: &[Record], units: Units) -> Self {
        let mut known = Self {
            by_time: BTreeMap::new(),
            units,
        };
        let with_totals = records
            .iter()
            .filter(|record| !record.contents.totals.is_empty());
        for record in with_totals.clone() {
            if !record.contents.consumption.is_empty() {
                known.insert(
                    record.start,
                    &record.serial,
                    record.contents.totals_at_start(),
                );
            }
        }
        // What the meter stored itself stands over what was worked out.
        for record in with_totals {
            known.insert(record.end, &record.serial, record.contents.totals.clone());
        }
        known
    }

    fn insert(&mut self, time: Timestamp, serial: &str, totals: Values) {
        self.by_time
            .entry(time)
            .or_default()
            .insert(serial.to_owned(), totals);
    }

    /// `None` unless one meter's totals are known at both moments, with no reset between.
    pub fn growth(&self, from: Timestamp, to: Timestamp) -> Option<Values> {
        let at_end = self.by_time.get(&to)?;
        for (serial, before) in self.by_time.get(&from)? {
            if let Some(after) = at_end.get(serial) {
                let growth = self
                    .contents(after)
                    .rough_growth_since(&self.contents(before));
                return (!growth.is_empty()).then_some(growth);
            }
        }
        None
    }

    fn contents(&self, totals: &Values) -> Contents {
        Contents {
            totals: totals.clone(),
            units: self.units,
            ..Contents::default()
        }
    }

    /// Oldest first, with both bounds.
    pub fn between(
        &self,
        start: Timestamp,
        end: Timestamp,
    ) -> impl DoubleEndedIterator<Item = MeterTotals> {
        self.by_time.range(start..=end).flat_map(|(time, meters)| {
            meters.iter().map(|(serial, totals)| MeterTotals {
                time: *time,
                serial: serial.clone(),
                totals: totals.clone(),
            })
        })
    }
}
