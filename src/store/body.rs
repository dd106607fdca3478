//! What a record holds, as the store keeps it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::error::Result;
use crate::model::record::Contents;
use crate::model::{
    Alarms, EnergyUnit, Fault, Point, PressureUnit, RecordFlags, Units, Values, Vendor, VendorValue,
};

/// Null stands for a value that is not a number.
type Pairs = Vec<(Point, Option<f64>)>;

/// The `body` column: JSON with points by slot, in the meter's own units.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Body {
    #[serde(rename = "c", skip_serializing_if = "Vec::is_empty")]
    consumption: Pairs,
    #[serde(rename = "t", skip_serializing_if = "Vec::is_empty")]
    totals: Pairs,
    #[serde(rename = "v", skip_serializing_if = "Vec::is_empty")]
    values: Pairs,
    #[serde(rename = "d", skip_serializing_if = "Vec::is_empty")]
    derived: Vec<Point>,
    /// Record flags and alarms, as bits.
    #[serde(rename = "b")]
    bits: (u16, u32),
    #[serde(rename = "u")]
    units: (EnergyUnit, PressureUnit),
    #[serde(rename = "f", skip_serializing_if = "Vec::is_empty")]
    faults: Vec<Fault>,
    #[serde(rename = "x", skip_serializing_if = "Vec::is_empty")]
    vendor: Vec<(Cow<'static, str>, VendorValue)>,
}

pub fn encode(contents: &Contents) -> Result<String> {
    Ok(serde_json::to_string(&Body {
        consumption: pairs(&contents.consumption),
        totals: pairs(&contents.totals),
        values: pairs(&contents.values),
        derived: contents.derived.clone(),
        bits: (contents.flags.0, contents.alarms.0),
        units: (contents.units.energy, contents.units.pressure),
        faults: contents.faults.clone(),
        vendor: contents.vendor.0.clone(),
    })?)
}

pub fn decode(body: &str) -> Result<Contents> {
    let body: Body = serde_json::from_str(body)?;
    Ok(Contents {
        consumption: values(body.consumption),
        totals: values(body.totals),
        values: values(body.values),
        derived: body.derived,
        flags: RecordFlags(body.bits.0),
        units: Units {
            energy: body.units.0,
            pressure: body.units.1,
        },
        alarms: Alarms(body.bits.1),
        faults: body.faults,
        vendor: Vendor(body.vendor),
    })
}

fn pairs(values: &Values) -> Pairs {
    values
        .iter()
        .map(|sample| (sample.point, sample.good()))
        .collect()
}

fn values(pairs: Pairs) -> Values {
    pairs
        .into_iter()
        .map(|(point, value)| (point, value.unwrap_or(f64::NAN)))
        .collect()
}
