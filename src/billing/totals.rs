//! One counter's totals in one archive, with those that cannot be believed taken out.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;

use super::figure::Figure;
use super::span::Span;
use super::verdict::Stretch;
use crate::model::growth::{has_fallen, is_impossible};
use crate::model::{Archive, Point, Units, Values};

/// So many totals in a row may be wrong, and still be told from a new level.
const LONGEST_STRAY_RUN: usize = 3;
/// A pulse counter can be preset. One step of so many m³, and so many times faster than any other,
/// is taken for that.
const SMALLEST_PRESET: f64 = 10.0;
const PRESET_RATE_FACTOR: f64 = 20.0;

/// What one meter's counters showed at one moment.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[schemars(rename = "Readings")]
pub struct MeterTotals {
    #[schemars(with = "String")]
    pub time: Timestamp,
    pub serial: String,
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    pub totals: Values,
}

#[derive(Clone, Copy, Debug)]
pub struct Total {
    pub archive: Archive,
    pub time: Timestamp,
    pub figure: Figure,
    /// Its record passes no known checksum.
    pub is_unverified: bool,
}

impl Total {
    /// The one that it stands in.
    pub fn record(self) -> Stretch {
        Stretch {
            archive: self.archive,
            span: Span::last_second_before(self.time),
        }
    }
}

/// A fall, or a jump past what is possible, to a level that later totals keep. It is never
/// consumption.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub before: Total,
    pub after: Total,
}

impl Step {
    fn growth(self) -> f64 {
        self.after.figure.value - self.before.figure.value
    }

    /// An hour.
    fn rate(self) -> f64 {
        self.growth() / self.span().hours()
    }

    pub fn span(self) -> Span {
        Span {
            start: self.before.time,
            end: self.after.time,
        }
    }
}

#[derive(Default)]
pub struct Series {
    /// Oldest first.
    pub believed: Vec<Total>,
    /// Zeros and spikes, after which the counter went on from where it had been.
    pub strays: Vec<Total>,
    pub steps: Vec<Step>,
}

impl Series {
    /// `totals` are oldest first, with one for each moment.
    pub fn guarded(point: Point, units: Units, totals: &[Total]) -> Self {
        let counter = Counter { point, units };
        let mut series = Self::default();
        let mut rest = totals;
        while let [total, later @ ..] = rest {
            rest = later;
            let Some(&last) = series.believed.last() else {
                series.believed.push(*total);
                continue;
            };
            if !counter.can_go(last, *total) {
                let shows_it_stray = |index: usize| {
                    counter.goes_on(last, later[index])
                        && !may_be_reset(&series.believed, *total, &later[index..])
                };
                if (0..later.len().min(LONGEST_STRAY_RUN)).any(shows_it_stray) {
                    series.strays.push(*total);
                    continue;
                }
                if !series.drop_spike_before(*total, counter) {
                    series.steps.push(Step {
                        before: last,
                        after: *total,
                    });
                }
            }
            series.believed.push(*total);
        }
        if point.is_pulse_input() {
            series.steps.extend(series.presets());
        }
        series
    }

    pub fn at(&self, time: Timestamp) -> Option<Total> {
        let found = self
            .believed
            .binary_search_by_key(&time, |total| total.time);
        Some(self.believed[found.ok()?])
    }

    /// A spike can look like growth until the counter falls back. True if that is what `total` is.
    fn drop_spike_before(&mut self, total: Total, counter: Counter) -> bool {
        let candidates = self.believed.iter().rev().take(LONGEST_STRAY_RUN + 1);
        let Some(spikes) = candidates
            .clone()
            .position(|earlier| counter.goes_on(*earlier, total))
        else {
            return false;
        };
        let first_spike = self.believed.len() - spikes;
        let went_on_from = self.believed[first_spike - 1].time;
        self.steps.retain(|step| step.after.time <= went_on_from);
        self.strays.extend(self.believed.drain(first_spike..));
        true
    }

    fn presets(&self) -> Vec<Step> {
        let mut steps: Vec<Step> = self
            .believed
            .array_windows()
            .map(|&[before, after]| Step { before, after })
            .collect();
        steps.sort_by(|a, b| b.rate().total_cmp(&a.rate()));
        // Even a counter that was preset a few times has far more ordinary steps.
        let Some(ordinary) = steps.get(LONGEST_STRAY_RUN).copied().map(Step::rate) else {
            return Vec::new();
        };
        steps.retain(|step| {
            step.growth() > SMALLEST_PRESET && step.rate() > PRESET_RATE_FACTOR * ordinary
        });
        steps
    }
}

/// Whether the first of `later` has grown from `fallen` about as fast as the counter runs on both
/// sides of it. From a stray zero it would have grown by all of the old total.
fn may_be_reset(earlier: &[Total], fallen: Total, later: &[Total]) -> bool {
    const LIKE_RATE_FACTOR: f64 = 3.0;
    let last_two = &earlier[earlier.len().saturating_sub(2)..];
    let around = [last_two, &later[..later.len().min(2)]].concat();
    let rates = around
        .array_windows()
        .map(|&[before, after]| Step { before, after }.rate());
    let usual = rates.fold(0.0, f64::max);
    later.first().is_some_and(|&after| {
        let rate = Step {
            before: fallen,
            after,
        }
        .rate();
        rate > 0.0 && rate < LIKE_RATE_FACTOR * usual
    })
}

#[derive(Clone, Copy)]
struct Counter {
    point: Point,
    units: Units,
}

impl Counter {
    fn can_go(self, before: Total, after: Total) -> bool {
        let growth = after.figure.minus(before.figure);
        let hours = Step { before, after }.span().hours();
        let in_default_units =
            self.units
                .convert(growth.value, self.point.quantity(), Units::default());
        let fell = has_fallen(
            self.point,
            self.units,
            before.figure.value,
            after.figure.value + growth.error,
        );
        !fell && !is_impossible(self.point, in_default_units, hours)
    }

    /// Whether `after` is the same count as `before`. A young counter that was reset soon passes
    /// its old level again, so that level must be large beside what it has gained.
    fn goes_on(self, before: Total, after: Total) -> bool {
        let gained = after.figure.value - before.figure.value;
        self.can_go(before, after) && gained <= before.figure.value / 2.0
    }
}
