//! Keeps a counter that fell or jumped from passing as good until later readings confirm its level.

use jiff::Timestamp;
use jiff::civil::DateTime;

use crate::model::growth::{has_fallen, is_impossible};
use crate::model::{Kind, Measurements, Point, Quality, Record, Units};
use crate::store::SavedTotals;

/// The reading that fell or jumped, and two more.
const READINGS_TO_CONFIRM: u8 = 3;
/// Some meters move their totals only once an hour.
const LONGEST_STANDSTILL_HOURS: f64 = 1.0;
const SECONDS_IN_AN_HOUR: f64 = 3600.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Fall,
    Jump,
}

struct Counter {
    point: Point,
    /// The last good value, in the default units.
    value: f64,
    /// For so long it may have been growing since it had that value.
    hours: f64,
    doubt: Option<Doubt>,
}

/// Readings in a row that were all too low, or all too high.
#[derive(Clone, Copy)]
struct Doubt {
    step: Step,
    readings: u8,
}

/// One moment, by the gateway's clock and by the meter's.
#[derive(Clone, Copy)]
struct Look {
    time: Timestamp,
    meter_time: Option<DateTime>,
}

#[derive(Default)]
pub struct CounterWatch {
    counters: Vec<Counter>,
    last_look: Option<Look>,
}

pub struct Reset {
    pub point: Point,
    pub step: Step,
    pub from: f64,
    pub to: f64,
}

/// What one reading shows of counters that fell or jumped.
#[derive(Default)]
pub struct Steps {
    /// A counter is in doubt that was not in the reading before.
    pub has_new: bool,
    /// Those that this reading confirms.
    pub resets: Vec<Reset>,
}

impl Look {
    /// By the clock that has moved further, as either may have been set.
    fn hours_since(self, earlier: Self) -> f64 {
        let mut elapsed = self.time.duration_since(earlier.time);
        if let (Some(now), Some(before)) = (self.meter_time, earlier.meter_time) {
            elapsed = elapsed.max(now.duration_since(before));
        }
        elapsed.as_secs_f64().max(0.0) / SECONDS_IN_AN_HOUR
    }
}

impl Counter {
    fn new(point: Point, value: f64) -> Self {
        Self {
            point,
            value,
            hours: LONGEST_STANDSTILL_HOURS,
            doubt: None,
        }
    }

    /// The doubt that stands once the counter shows `value`.
    fn doubt_of(&self, value: f64) -> Option<Doubt> {
        let step = if has_fallen(self.point, Units::default(), self.value, value) {
            Step::Fall
        } else if is_impossible(self.point, value - self.value, self.hours) {
            Step::Jump
        } else {
            return None;
        };
        let earlier = self.doubt.filter(|doubt| doubt.step == step);
        let readings = earlier.map_or(0, |doubt| doubt.readings) + 1;
        Some(Doubt { step, readings })
    }

    fn accept(&mut self, value: f64) {
        self.hours = if value == self.value {
            self.hours.min(LONGEST_STANDSTILL_HOURS)
        } else {
            0.0
        };
        self.value = value;
        self.doubt = None;
    }
}

impl CounterWatch {
    /// After a restart, the newest stored totals stand in for the last reading.
    pub fn after(record: &Record) -> Self {
        // Records hold single-precision totals, which may be rounded up.
        const ROUNDING: f64 = 1.0 - 1e-6;
        let contents = &record.contents;
        let totals = contents.totals.converted(contents.units, Units::default());
        let totals = totals
            .good_values()
            .map(|(point, total)| (point, total * ROUNDING));
        Self::resuming(&SavedTotals {
            time: record.end,
            meter_time: Some(record.stamp),
            totals: totals.collect(),
        })
    }

    pub fn resuming(saved: &SavedTotals) -> Self {
        let totals = saved.totals.iter();
        Self {
            counters: totals
                .map(|(point, total)| Counter::new(*point, *total))
                .collect(),
            last_look: Some(Look {
                time: saved.time,
                meter_time: saved.meter_time,
            }),
        }
    }

    /// The last good values. `None` before the first reading.
    pub fn to_save(&self) -> Option<SavedTotals> {
        let Look { time, meter_time } = self.last_look?;
        let counters = self.counters.iter();
        Some(SavedTotals {
            time,
            meter_time,
            totals: counters
                .map(|counter| (counter.point, counter.value))
                .collect(),
        })
    }

    /// Marks the counters that fell or jumped as suspect, until their new level is confirmed.
    pub fn check(&mut self, measurements: &mut Measurements, time: Timestamp) -> Steps {
        self.let_time_pass(Look {
            time,
            meter_time: measurements.meter_time,
        });
        let mut steps = Steps::default();
        let values = measurements
            .values
            .converted(measurements.units, Units::default());
        for (point, value) in values.good_values() {
            if point.kind() == Kind::Counter && !self.believes(point, value, &mut steps) {
                measurements.values.degrade(point, Quality::Suspect);
            }
        }
        steps
    }

    fn let_time_pass(&mut self, look: Look) {
        let hours = self.last_look.map_or(0.0, |last| look.hours_since(last));
        self.last_look = Some(look);
        for counter in &mut self.counters {
            counter.hours += hours;
        }
    }

    fn believes(&mut self, point: Point, value: f64, steps: &mut Steps) -> bool {
        let Some(counter) = self.counters.iter_mut().find(|known| known.point == point) else {
            self.counters.push(Counter::new(point, value));
            return true;
        };
        if let Some(doubt) = counter.doubt_of(value) {
            steps.has_new |= doubt.readings == 1;
            if doubt.readings < READINGS_TO_CONFIRM {
                counter.doubt = Some(doubt);
                return false;
            }
            steps.resets.push(Reset {
                point,
                step: doubt.step,
                from: counter.value,
                to: value,
            });
        }
        counter.accept(value);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is shown of each reading, a minute after the last, and the number of resets.
    fn shown(point: Point, readings: &[f64]) -> (Vec<Option<f64>>, usize) {
        let mut watch = CounterWatch::default();
        let mut shown = Vec::new();
        let mut resets = 0;
        for (minute, value) in (0..).zip(readings) {
            let time = Timestamp::from_second(60 * minute).unwrap();
            let mut measurements = Measurements::default();
            measurements.values.set(point, *value);
            resets += watch.check(&mut measurements, time).resets.len();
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
    fn a_passing_jump_is_never_shown_and_is_no_reset() {
        assert_eq!(
            shown(
                Point::energy(1),
                &[1000.0, 1000.1, 1100.0, 1000.2, 1000.3, 1000.4]
            ),
            (
                vec![
                    Some(1000.0),
                    Some(1000.1),
                    None,
                    Some(1000.2),
                    Some(1000.3),
                    Some(1000.4)
                ],
                0
            )
        );
    }

    #[test]
    fn a_total_that_stays_high_is_accepted_as_a_preset() {
        assert_eq!(
            shown(Point::volume(1), &[5.0, 5.1, 1200.0, 1200.1, 1200.2]),
            (vec![Some(5.0), Some(5.1), None, None, Some(1200.2)], 1)
        );
    }

    #[test]
    fn a_total_that_moves_once_an_hour_may_take_that_hours_growth_at_once() {
        let mut readings = vec![0.0, 2000.0];
        readings.extend([2000.0; 59]);
        readings.push(4000.0);
        let (shown, _) = shown(Point::volume(1), &readings);
        assert!(shown.iter().all(Option::is_some));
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
