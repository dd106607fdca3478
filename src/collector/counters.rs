//! Keeps a counter that fell from passing as good until later readings confirm a reset.

use crate::model::record::has_fallen;
use crate::model::{Kind, Measurements, Point, Quality, Record, Units};

/// The reading that fell, and two more.
const READINGS_TO_CONFIRM: u8 = 3;

struct Watched {
    point: Point,
    /// The last good value, in the default units.
    value: f64,
    low_readings: u8,
}

#[derive(Default)]
pub struct CounterWatch(Vec<Watched>);

pub struct Reset {
    pub point: Point,
    pub from: f64,
    pub to: f64,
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
        Self(
            totals
                .iter()
                .filter_map(|total| {
                    Some(Watched {
                        point: total.point,
                        value: total.good()? * ROUNDING,
                        low_readings: 0,
                    })
                })
                .collect(),
        )
    }

    /// Marks the counters that fell. Gives those whose reset this reading confirms, and whether any has just fallen.
    pub fn vet(&mut self, measurements: &mut Measurements) -> (Vec<Reset>, bool) {
        let (mut resets, mut suspects, mut just_fell) = (Vec::new(), Vec::new(), false);
        for sample in measurements
            .values
            .iter()
            .filter(|sample| sample.point.kind() == Kind::Counter)
        {
            let (point, Some(value)) = (sample.point, sample.good()) else {
                continue;
            };
            let value = measurements
                .units
                .convert(value, point.quantity(), Units::default());
            let Some(watched) = self.0.iter_mut().find(|watched| watched.point == point) else {
                self.0.push(Watched {
                    point,
                    value,
                    low_readings: 0,
                });
                continue;
            };
            if has_fallen(point, Units::default(), watched.value, value) {
                watched.low_readings += 1;
                just_fell |= watched.low_readings == 1;
                if watched.low_readings < READINGS_TO_CONFIRM {
                    suspects.push(point);
                    continue;
                }
                resets.push(Reset {
                    point,
                    from: watched.value,
                    to: value,
                });
            }
            (watched.value, watched.low_readings) = (value, 0);
        }
        suspects
            .into_iter()
            .for_each(|point| measurements.values.degrade(point, Quality::Suspect));
        (resets, just_fell)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(point: Point, readings: &[f64]) -> (Vec<Option<f64>>, usize) {
        let (mut watch, mut resets) = (CounterWatch::default(), 0);
        let mut show = |value: &f64| {
            let mut measurements = Measurements {
                values: [(point, *value)].into_iter().collect(),
                ..Measurements::default()
            };
            resets += watch.vet(&mut measurements).0.len();
            measurements.values.good(point)
        };
        (readings.iter().map(&mut show).collect(), resets)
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
