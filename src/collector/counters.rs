//! Keeps a counter that fell from passing as good until later readings confirm a reset.

use crate::model::record::has_fallen;
use crate::model::{Kind, Measurements, Point, Quality, Record, Units};

/// The reading that fell, and two more.
const READINGS_TO_CONFIRM: u8 = 3;

struct Counter {
    point: Point,
    /// The last good value, in the default units.
    value: f64,
    low_readings: u8,
}

#[derive(Default)]
pub struct CounterWatch(Vec<Counter>);

pub struct Reset {
    pub point: Point,
    pub from: f64,
    pub to: f64,
}

/// What one reading shows of counters that fell.
#[derive(Default)]
pub struct Falls {
    /// A counter is low that was not in the reading before.
    pub has_new: bool,
    /// Those that this reading confirms.
    pub resets: Vec<Reset>,
}

impl CounterWatch {
    /// After a restart, the newest stored totals stand in for the last reading.
    pub fn after(record: &Record) -> Self {
        // Records hold single-precision totals, which may be rounded up.
        const ROUNDING: f64 = 1.0 - 1e-6;
        let totals = record
            .contents
            .totals
            .converted(record.contents.units, Units::default());
        let counters = totals.good_values().map(|(point, total)| Counter {
            point,
            value: total * ROUNDING,
            low_readings: 0,
        });
        Self(counters.collect())
    }

    /// Marks the counters that fell as suspect, until their reset is confirmed.
    pub fn check(&mut self, measurements: &mut Measurements) -> Falls {
        let mut falls = Falls::default();
        let mut suspects = Vec::new();
        for (point, value) in measurements.values.good_values() {
            if point.kind() != Kind::Counter {
                continue;
            }
            let value = measurements
                .units
                .convert(value, point.quantity(), Units::default());
            let Some(counter) = self.0.iter_mut().find(|known| known.point == point) else {
                self.0.push(Counter {
                    point,
                    value,
                    low_readings: 0,
                });
                continue;
            };
            if has_fallen(point, Units::default(), counter.value, value) {
                counter.low_readings += 1;
                falls.has_new |= counter.low_readings == 1;
                if counter.low_readings < READINGS_TO_CONFIRM {
                    suspects.push(point);
                    continue;
                }
                falls.resets.push(Reset {
                    point,
                    from: counter.value,
                    to: value,
                });
            }
            counter.value = value;
            counter.low_readings = 0;
        }
        for point in suspects {
            measurements.values.degrade(point, Quality::Suspect);
        }
        falls
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is shown of each reading, and the number of resets.
    fn shown(point: Point, readings: &[f64]) -> (Vec<Option<f64>>, usize) {
        let mut watch = CounterWatch::default();
        let mut shown = Vec::new();
        let mut resets = 0;
        for value in readings {
            let mut measurements = Measurements::default();
            measurements.values.set(point, *value);
            resets += watch.check(&mut measurements).resets.len();
            shown.push(measurements.values.good(point));
        }
        (shown, resets)
    }

    #[test]
    fn a_passing_zero_is_never_shown() {
        assert_eq!(
            shown(Point::energy(1), &[40482.83, 0.0, 40482.83]),
            (vec![Some(40482.83), None, Some(40482.83)], 0)
        );
    }

    #[test]
    fn a_total_that_stays_low_is_accepted_as_a_reset() {
        assert_eq!(
            shown(Point::volume(1), &[500.0, 0.0, 0.1, 0.2, 0.3]),
            (vec![Some(500.0), None, None, Some(0.2), Some(0.3)], 1)
        );
    }

    #[test]
    fn only_energy_may_run_backwards_a_little() {
        assert_eq!(
            shown(Point::energy(1), &[812.375, 812.37]).0,
            [Some(812.375), Some(812.37)]
        );
        assert_eq!(
            shown(Point::volume(1), &[812.375, 812.37]).0,
            [Some(812.375), None]
        );
        assert_eq!(shown(Point::energy(1), &[0.5, 0.0]).0, [Some(0.5), None]);
    }
}
