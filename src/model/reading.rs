//! A meter's live values.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::Serialize;

use super::period::whole_seconds;
use super::values::Qualities;
use super::{Alarm, Alarms, Fault, Identity, Measurements, Quality, Units, Values, Vendor};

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
    use crate::model::Point;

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
