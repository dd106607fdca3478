//! A number, with how far rounding may have moved it.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::number::{difference, sum};
use crate::model::{Point, Record, Units};

/// A meter that adds up a period in single precision is off by about this share.
const SHARE_LOST_IN_ADDING: f64 = 2e-4;
/// A total may have been stored in single precision.
const SHARE_LOST_IN_STORING: f64 = f32::EPSILON as f64;
/// A number with more decimal places is a float, and has no step.
const MOST_DECIMALS: i32 = 4;
/// So many different numbers show a step. Fewer may be round by chance.
const NUMBERS_TO_SHOW_A_STEP: usize = 5;
const USUAL_STEP: f64 = 0.001;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Figure {
    /// NaN where there is none.
    pub value: f64,
    pub error: f64,
}

impl Figure {
    pub const NULL: Self = Self {
        value: f64::NAN,
        error: 0.0,
    };

    pub fn is_null(self) -> bool {
        self.value.is_nan()
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            value: sum([self.value, other.value]),
            error: self.error + other.error,
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            value: difference(self.value, other.value),
            error: self.error + other.error,
        }
    }

    pub fn agrees_with(self, other: Self) -> bool {
        (self.value - other.value).abs() <= self.error + other.error
    }

    pub fn exceeds(self, other: Self) -> bool {
        self.value > other.value && !self.agrees_with(other)
    }
}

/// The step in which one meter counts each point, as its own numbers show it.
pub struct Rounding(BTreeMap<Point, f64>);

impl Rounding {
    /// `records` are still in the meter's own units. The steps are in `units`.
    pub fn of(records: &[Record], units: Units) -> Self {
        let mut numbers: BTreeMap<Point, Numbers> = BTreeMap::new();
        for record in records {
            let contents = &record.contents;
            let stored = contents.consumption.good_values();
            for (point, number) in stored.chain(contents.totals.good_values()) {
                let unit = contents.units.convert(1.0, point.quantity(), units);
                numbers.entry(point).or_default().add(number, unit);
            }
        }
        Self(
            numbers
                .into_iter()
                .map(|(point, numbers)| (point, numbers.step()))
                .collect(),
        )
    }

    pub fn consumption(&self, point: Point, value: f64) -> Figure {
        self.figure(point, value, SHARE_LOST_IN_ADDING)
    }

    pub fn total(&self, point: Point, value: f64) -> Figure {
        self.figure(point, value, SHARE_LOST_IN_STORING)
    }

    fn figure(&self, point: Point, value: f64, share_lost: f64) -> Figure {
        let step = self.0.get(&point).copied().unwrap_or(0.0);
        Figure {
            value,
            error: step + share_lost * value.abs(),
        }
    }
}

#[derive(Default)]
struct Numbers {
    /// As bits, and no more than it takes to show a step.
    different: BTreeSet<u64>,
    most_decimals: i32,
    /// The largest unit that they were in.
    unit: f64,
}

impl Numbers {
    fn add(&mut self, number: f64, unit: f64) {
        if self.different.len() < NUMBERS_TO_SHOW_A_STEP {
            self.different.insert(number.to_bits());
        }
        while self.most_decimals <= MOST_DECIMALS
            && !has_no_more_decimals(number, self.most_decimals)
        {
            self.most_decimals += 1;
        }
        self.unit = self.unit.max(unit);
    }

    fn step(&self) -> f64 {
        if self.most_decimals > MOST_DECIMALS {
            return 0.0;
        }
        let mut step = 10f64.powi(-self.most_decimals);
        if self.different.len() < NUMBERS_TO_SHOW_A_STEP {
            step = step.min(USUAL_STEP);
        }
        step * self.unit
    }
}

fn has_no_more_decimals(number: f64, decimals: i32) -> bool {
    const NOISE: f64 = 1e-4;
    let scaled = number * 10f64.powi(decimals);
    (scaled - scaled.round()).abs() < NOISE
}
