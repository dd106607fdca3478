//! A meter's live values.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::Serialize;

use super::number::difference;
use super::values::Qualities;
use super::{Alarm, Alarms, Fault, Identity, Point, Quality, Units, Values, Vendor};

/// What a driver made of a meter's registers or of one archive page.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurements {
    pub values: Values,
    pub units: Units,
    pub alarms: Alarms,
    pub faults: Vec<Fault>,
    pub vendor: Vendor,
    pub meter_time: Option<DateTime>,
}

impl Measurements {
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
        alarm.into_iter().for_each(|alarm| self.alarms.raise(alarm));
    }

    /// Computes each system's temperature difference, where the meter gives only the two temperatures.
    pub fn compute_differences(&mut self) {
        for system in 1..=2 {
            let (point, pipes) = (Point::temperature_difference(system), pipes_of(system));
            let values = &mut self.values;
            if !values.has(point)
                && values.has(Point::energy(system))
                && pipes.iter().all(|pipe| values.has(*pipe))
            {
                let [supply, back] = pipes.map(|pipe| values.good(pipe).unwrap_or(f64::NAN));
                values.set(point, difference(supply, back));
            }
        }
    }

    /// A temperature difference is no better than the sensors that it depends on.
    pub fn degrade_differences(&mut self) {
        for system in 1..=2 {
            for quality in pipes_of(system).map(|pipe| self.values.quality(pipe)) {
                if matches!(quality, Quality::SensorFault | Quality::Substituted) {
                    self.values
                        .degrade(Point::temperature_difference(system), quality);
                }
            }
        }
    }

    /// A meter goes on giving a power, often 0, while a sensor that it is computed from has failed.
    pub fn degrade_powers(&mut self) {
        for system in 1..=2 {
            let inputs = [
                Point::temperature_difference(system),
                Point::volume_flow(2 * system - 1),
                Point::volume_flow(2 * system),
            ];
            if self.values.has(Point::power(system))
                && inputs
                    .iter()
                    .any(|input| self.values.quality(*input) == Quality::SensorFault)
            {
                for power in [Point::power(system), Point::TOTAL_POWER] {
                    if self.values.quality(power) != Quality::Substituted {
                        self.values.degrade(power, Quality::SensorFault);
                    }
                }
            }
        }
    }
}

fn pipes_of(system: usize) -> [Point; 2] {
    [
        Point::temperature(2 * system - 1),
        Point::temperature(2 * system),
    ]
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub identity: Arc<Identity>,
    pub time: Timestamp,
    /// The meter's clock minus the gateway's, in seconds.
    pub clock_offset: Option<i64>,
    pub measurements: Measurements,
}

impl Reading {
    /// What remains to be said once the meter is offline: which points it had, and no value.
    pub fn stale(&self) -> Self {
        let mut values = self.measurements.values.clone();
        values.mark_stale();
        let measurements = Measurements {
            values,
            units: self.measurements.units,
            ..Measurements::default()
        };
        Self {
            identity: self.identity.clone(),
            time: self.time,
            clock_offset: None,
            measurements,
        }
    }

    pub fn json<'a>(&'a self, meter: &'a str, driver: &'a str, units: Units) -> ReadingJson<'a> {
        let measurements = &self.measurements;
        ReadingJson {
            meter,
            driver,
            model: &self.identity.model,
            serial: &self.identity.serial,
            time: whole_seconds(self.time),
            meter_time: measurements.meter_time,
            clock_offset: self.clock_offset,
            values: measurements.values.converted(measurements.units, units),
            quality: Qualities(&measurements.values),
            units,
            alarms: measurements.alarms,
            faults: &measurements.faults,
            vendor: &measurements.vendor,
        }
    }
}

pub fn whole_seconds(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

/// A reading, the same from the command line, MQTT and HTTP.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Reading")]
pub struct ReadingJson<'a> {
    meter: &'a str,
    driver: &'a str,
    model: &'a str,
    serial: &'a str,
    /// When the gateway took it, in UTC.
    #[schemars(with = "String")]
    time: Timestamp,
    /// The meter's wall clock.
    #[schemars(with = "Option<String>")]
    meter_time: Option<DateTime>,
    /// The meter's clock minus the gateway's, in seconds.
    clock_offset: Option<i64>,
    /// By point name; null where the value is not good.
    #[schemars(with = "BTreeMap<String, Option<f64>>")]
    values: Values,
    /// Why each null value is null.
    #[schemars(with = "BTreeMap<String, Quality>")]
    quality: Qualities<'a>,
    units: Units,
    #[schemars(with = "Vec<Alarm>")]
    alarms: Alarms,
    faults: &'a [Fault],
    #[schemars(with = "BTreeMap<String, serde_json::Value>")]
    vendor: &'a Vendor,
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_power_is_no_better_than_its_systems_sensors() {
        let powers = [Point::power(1), Point::power(2), Point::TOTAL_POWER];
        let (good, faulty) = (Quality::Good, Quality::SensorFault);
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

    #[test]
    fn nan_and_infinity_become_null_and_their_neighbours_stay() {
        let values = [
            (Point::temperature(1), 71.25),
            (Point::power(1), f64::NAN),
            (Point::mass(1), f64::INFINITY),
        ];
        let mut measurements = Measurements {
            values: values.into_iter().collect(),
            ..Measurements::default()
        };
        measurements.vendor.push("voltage", f64::NAN);
        let time = "2026-01-15T07:30:00.7Z".parse().unwrap();
        let reading = Reading {
            identity: Arc::default(),
            time,
            clock_offset: None,
            measurements,
        };
        let json = serde_json::to_value(reading.json("a", "tvk", Units::default())).unwrap();
        assert_eq!(
            json["values"],
            json!({"pipe1_mass": null, "pipe1_temperature": 71.25, "system1_power": null})
        );
        assert_eq!(
            json["quality"],
            json!({"pipe1_mass": "invalid", "system1_power": "invalid"})
        );
        assert_eq!(
            (&json["vendor"], &json["time"]),
            (&json!({"voltage": null}), &json!("2026-01-15T07:30:00Z"))
        );
    }
}
