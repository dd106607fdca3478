//! The body of format 1, which is only read.

use std::borrow::Cow;

use serde::Deserialize;

use crate::model::record::Contents;
use crate::model::{
    Alarms, EnergyUnit, Fault, Point, PressureUnit, RecordFlags, Units, Values, Vendor, VendorValue,
};
use crate::store::error::Result;

/// Null stands for a value that is not a number.
type Pairs = Vec<(Point, Option<f64>)>;

/// Points are by slot, in the meter's own units.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Body {
    #[serde(rename = "c")]
    consumption: Pairs,
    #[serde(rename = "t")]
    totals: Pairs,
    #[serde(rename = "v")]
    values: Pairs,
    #[serde(rename = "d")]
    derived: Vec<Point>,
    /// Record flags and alarms, as bits.
    #[serde(rename = "b")]
    bits: (u16, u32),
    #[serde(rename = "u")]
    units: (EnergyUnit, PressureUnit),
    #[serde(rename = "f")]
    faults: Vec<Fault>,
    #[serde(rename = "x")]
    vendor: Vec<(Cow<'static, str>, VendorValue)>,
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

fn values(pairs: Pairs) -> Values {
    pairs
        .into_iter()
        .map(|(point, value)| (point, value.unwrap_or(f64::NAN)))
        .collect()
}
