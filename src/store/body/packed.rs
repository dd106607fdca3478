//! The body of format 2, in postcard's wire format. That names no field and no variant, so their
//! order here is fixed.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::number::Number;
use crate::model::record::Contents;
use crate::model::{
    Alarms, EnergyUnit, Fault, Point, PressureUnit, RecordFlags, Units, Values, Vendor, VendorValue,
};
use crate::store::error::{Result, StoreError};

/// Points are by slot, in the meter's own units.
#[derive(Serialize, Deserialize)]
struct Body {
    consumption: Vec<(Point, Number)>,
    totals: Vec<(Point, Number)>,
    values: Vec<(Point, Number)>,
    derived: Vec<Point>,
    flags: u16,
    alarms: u32,
    energy_code: u8,
    pressure_code: u8,
    /// Name and channel.
    faults: Vec<(Cow<'static, str>, Option<Cow<'static, str>>)>,
    /// In the order of [`Packed::vendor_names`].
    vendor: Vec<PackedValue>,
}

#[derive(Serialize, Deserialize)]
enum PackedValue {
    Invalid,
    Flag(bool),
    Integer(i64),
    Number(Number),
    Text(Box<str>),
}

pub struct Packed {
    pub body: Vec<u8>,
    /// A JSON array, which most records of a family share. `None` if it would be empty.
    pub vendor_names: Option<String>,
}

pub fn encode(contents: &Contents) -> Result<Packed> {
    let fault_pair = |fault: &Fault| (fault.name.clone(), fault.channel.clone());
    let mut names = Vec::new();
    let mut vendor = Vec::new();
    for (name, value) in &contents.vendor.0 {
        names.push(name);
        vendor.push(PackedValue::of(value));
    }
    let body = postcard::to_stdvec(&Body {
        consumption: pairs(&contents.consumption),
        totals: pairs(&contents.totals),
        values: pairs(&contents.values),
        derived: contents.derived.clone(),
        flags: contents.flags.0,
        alarms: contents.alarms.0,
        energy_code: contents.units.energy.code(),
        pressure_code: contents.units.pressure.code(),
        faults: contents.faults.iter().map(fault_pair).collect(),
        vendor,
    })?;
    let vendor_names = match names[..] {
        [] => None,
        _ => Some(serde_json::to_string(&names)?),
    };
    Ok(Packed { body, vendor_names })
}

pub fn decode(body: &[u8], vendor_names: Option<&str>) -> Result<Contents> {
    let body: Body = postcard::from_bytes(body)?;
    let names: Vec<Cow<'static, str>> = serde_json::from_str(vendor_names.unwrap_or("[]"))?;
    if names.len() != body.vendor.len() {
        return Err(StoreError::damaged_row(
            "its vendor values lack their names",
        ));
    }
    let vendor_values = body.vendor.into_iter().map(PackedValue::into_value);
    let fault = |(name, channel)| Fault { name, channel };
    Ok(Contents {
        consumption: values(body.consumption),
        totals: values(body.totals),
        values: values(body.values),
        derived: body.derived,
        flags: RecordFlags(body.flags),
        units: units_of(body.energy_code, body.pressure_code)?,
        alarms: Alarms(body.alarms),
        faults: body.faults.into_iter().map(fault).collect(),
        vendor: Vendor(names.into_iter().zip(vendor_values).collect()),
    })
}

fn units_of(energy_code: u8, pressure_code: u8) -> Result<Units> {
    let energy = EnergyUnit::ALL
        .iter()
        .find(|unit| unit.code() == energy_code);
    let pressure = PressureUnit::ALL
        .iter()
        .find(|unit| unit.code() == pressure_code);
    let (Some(&energy), Some(&pressure)) = (energy, pressure) else {
        return Err(StoreError::damaged_row("it names no unit"));
    };
    Ok(Units { energy, pressure })
}

fn pairs(values: &Values) -> Vec<(Point, Number)> {
    values
        .iter()
        .map(|sample| (sample.point, Number::of(sample.good())))
        .collect()
}

fn values(pairs: Vec<(Point, Number)>) -> Values {
    pairs
        .into_iter()
        .map(|(point, number)| (point, number.value()))
        .collect()
}

impl PackedValue {
    fn of(value: &VendorValue) -> Self {
        match value {
            VendorValue::Invalid => Self::Invalid,
            VendorValue::Flag(flag) => Self::Flag(*flag),
            VendorValue::Integer(integer) => Self::Integer(*integer),
            VendorValue::Number(number) => Self::Number(Number::of(Some(*number))),
            VendorValue::Text(text) => Self::Text(text.clone()),
        }
    }

    fn into_value(self) -> VendorValue {
        match self {
            Self::Invalid => VendorValue::Invalid,
            Self::Flag(flag) => VendorValue::Flag(flag),
            Self::Integer(integer) => VendorValue::Integer(integer),
            Self::Number(number) => number.value().into(),
            Self::Text(text) => VendorValue::Text(text),
        }
    }
}
