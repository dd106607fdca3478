//! What a driver makes of a meter's registers, or of one archive page.

use jiff::civil::DateTime;

use super::number::difference;
use super::{Alarm, Alarms, Fault, Point, Quality, Units, Values, Vendor};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurements {
    pub values: Values,
    pub units: Units,
    pub alarms: Alarms,
    pub faults: Vec<Fault>,
    pub vendor: Vendor,
    pub meter_time: Option<DateTime>,
}

/// A heat system, with the pipes whose sensors its heat is computed from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct System {
    pub number: usize,
    pub supply_pipe: usize,
    pub return_pipe: usize,
}

const SYSTEMS: [System; 2] = [
    System {
        number: 1,
        supply_pipe: 1,
        return_pipe: 2,
    },
    System {
        number: 2,
        supply_pipe: 3,
        return_pipe: 4,
    },
];

impl Measurements {
    /// Lists one of the vendor's flags, and raises the alarm that says the same.
    pub fn flag(
        &mut self,
        name: &'static str,
        channel: Option<&'static str>,
        alarm: Option<Alarm>,
    ) {
        let fault = Fault {
            name: name.into(),
            channel: channel.map(Into::into),
        };
        if !self.faults.contains(&fault) {
            self.faults.push(fault);
        }
        if let Some(alarm) = alarm {
            self.alarms.raise(alarm);
        }
    }

    /// Computes each system's temperature difference, where the meter gives only the two
    /// temperatures.
    pub fn compute_differences(&mut self) {
        let values = &mut self.values;
        for system in SYSTEMS {
            let point = Point::temperature_difference(system.number);
            let supply = Point::temperature(system.supply_pipe);
            let back = Point::temperature(system.return_pipe);
            let is_metered = values.has(Point::energy(system.number));
            if values.has(point) || !is_metered || !values.has(supply) || !values.has(back) {
                continue;
            }
            let supply = values.good(supply).unwrap_or(f64::NAN);
            let back = values.good(back).unwrap_or(f64::NAN);
            values.set(point, difference(supply, back));
        }
    }

    /// A temperature difference is no better than the sensors that it depends on.
    pub fn degrade_differences(&mut self) {
        self.degrade_differences_of(&SYSTEMS);
    }

    /// For a meter that numbers its pipes otherwise.
    pub fn degrade_differences_of(&mut self, systems: &[System]) {
        for system in systems {
            let point = Point::temperature_difference(system.number);
            for pipe in [system.supply_pipe, system.return_pipe] {
                let quality = self.values.quality(Point::temperature(pipe));
                if matches!(quality, Quality::SensorFault | Quality::Substituted) {
                    self.values.degrade(point, quality);
                }
            }
        }
    }

    /// A meter goes on giving a power, often 0, while what it is computed from has failed or is
    /// replaced by another value.
    pub fn degrade_powers(&mut self) {
        for system in SYSTEMS {
            let inputs = [
                Point::temperature_difference(system.number),
                Point::volume_flow(system.supply_pipe),
                Point::volume_flow(system.return_pipe),
            ];
            let qualities = inputs.map(|input| self.values.quality(input));
            if qualities.contains(&Quality::SensorFault) {
                self.degrade_power(system.number, Quality::SensorFault);
            } else if qualities.contains(&Quality::Substituted) {
                self.degrade_power(system.number, Quality::Substituted);
            }
        }
    }

    /// The total power goes with it. A contract power stays one, whatever made the meter use it.
    pub fn degrade_power(&mut self, system: usize, quality: Quality) {
        let power = Point::power(system);
        if !self.values.has(power) {
            return;
        }
        for point in [power, Point::TOTAL_POWER] {
            if self.values.quality(point) != Quality::Substituted {
                self.values.degrade(point, quality);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_is_no_better_than_its_systems_sensors() {
        let powers = [Point::power(1), Point::power(2), Point::TOTAL_POWER];
        let good = Quality::Good;
        let faulty = Quality::SensorFault;
        for (failed, expected) in [
            (Point::temperature_difference(1), [faulty, good, faulty]),
            (Point::volume_flow(4), [good, faulty, faulty]),
            (Point::volume_flow(5), [good, good, good]),
        ] {
            let values = powers
                .iter()
                .chain([&failed])
                .map(|point| (*point, 0.0))
                .collect();
            let mut measurements = Measurements {
                values,
                ..Measurements::default()
            };
            measurements.values.degrade(failed, faulty);
            measurements.degrade_powers();
            assert_eq!(
                powers.map(|power| measurements.values.quality(power)),
                expected
            );
        }
    }
}
