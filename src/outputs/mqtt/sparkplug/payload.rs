//! The part of Sparkplug B's protobuf schema that the gateway uses.

use jiff::Timestamp;

pub const NAMESPACE: &str = "spBv1.0";
pub const REBIRTH: &str = "Node Control/Rebirth";

// The schema's `DataType`.
const INT32: u32 = 3;
const INT64: u32 = 4;
const DOUBLE: u32 = 10;
const BOOLEAN: u32 = 11;
const STRING: u32 = 12;

/// The specification's code for the `Quality` property. A metric without one is good.
const BAD: u32 = 0;

#[derive(Clone, PartialEq, prost::Message)]
pub struct Payload {
    #[prost(uint64, optional, tag = "1")]
    pub timestamp: Option<u64>,
    #[prost(message, repeated, tag = "2")]
    pub metrics: Vec<Metric>,
    #[prost(uint64, optional, tag = "3")]
    pub seq: Option<u64>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub struct Metric {
    #[prost(string, optional, tag = "1")]
    pub name: Option<String>,
    #[prost(uint64, optional, tag = "3")]
    pub timestamp: Option<u64>,
    #[prost(uint32, optional, tag = "4")]
    pub datatype: Option<u32>,
    #[prost(bool, optional, tag = "5")]
    pub is_historical: Option<bool>,
    #[prost(bool, optional, tag = "7")]
    pub is_null: Option<bool>,
    #[prost(message, optional, tag = "9")]
    pub properties: Option<PropertySet>,
    #[prost(oneof = "Value", tags = "11, 13, 14, 15")]
    pub value: Option<Value>,
}

#[derive(Clone, PartialEq, prost::Oneof)]
pub enum Value {
    #[prost(uint64, tag = "11")]
    Long(u64),
    #[prost(double, tag = "13")]
    Double(f64),
    #[prost(bool, tag = "14")]
    Boolean(bool),
    #[prost(string, tag = "15")]
    Text(String),
}

#[derive(Clone, PartialEq, prost::Message)]
pub struct PropertySet {
    #[prost(string, repeated, tag = "1")]
    pub keys: Vec<String>,
    #[prost(message, repeated, tag = "2")]
    pub values: Vec<PropertyValue>,
}

#[derive(Clone, PartialEq, prost::Message)]
pub struct PropertyValue {
    #[prost(uint32, optional, tag = "1")]
    pub datatype: Option<u32>,
    #[prost(uint32, optional, tag = "3")]
    pub integer: Option<u32>,
    #[prost(string, optional, tag = "8")]
    pub text: Option<String>,
}

impl Payload {
    pub fn new(metrics: Vec<Metric>, seq: Option<u8>) -> Self {
        Self {
            timestamp: Some(milliseconds(Timestamp::now())),
            metrics,
            seq: seq.map(u64::from),
        }
    }
}

impl Metric {
    pub fn integer(name: &str, value: u64, time: Timestamp) -> Self {
        Self::new(name.into(), INT64, Some(Value::Long(value)), time)
    }

    pub fn double(name: impl Into<String>, value: Option<f64>, time: Timestamp) -> Self {
        Self::new(name.into(), DOUBLE, value.map(Value::Double), time)
    }

    pub fn boolean(name: impl Into<String>, value: Option<bool>, time: Timestamp) -> Self {
        Self::new(name.into(), BOOLEAN, value.map(Value::Boolean), time)
    }

    pub fn text(name: impl Into<String>, value: Option<&str>, time: Timestamp) -> Self {
        let value = value.map(|text| Value::Text(text.into()));
        Self::new(name.into(), STRING, value, time)
    }

    pub fn historical(self) -> Self {
        Self {
            is_historical: Some(true),
            ..self
        }
    }

    pub fn set_unit(&mut self, unit: &str) {
        let value = PropertyValue {
            datatype: Some(STRING),
            text: Some(unit.into()),
            ..PropertyValue::default()
        };
        self.add_property("engUnit", value);
    }

    pub fn set_bad(&mut self) {
        let value = PropertyValue {
            datatype: Some(INT32),
            integer: Some(BAD),
            ..PropertyValue::default()
        };
        self.add_property("Quality", value);
    }

    fn add_property(&mut self, key: &str, value: PropertyValue) {
        let properties = self.properties.get_or_insert_default();
        properties.keys.push(key.into());
        properties.values.push(value);
    }

    fn new(name: String, datatype: u32, value: Option<Value>, time: Timestamp) -> Self {
        Self {
            name: Some(name),
            timestamp: Some(milliseconds(time)),
            datatype: Some(datatype),
            is_historical: None,
            is_null: value.is_none().then_some(true),
            properties: None,
            value,
        }
    }
}

/// The schema has no time before 1970.
fn milliseconds(time: Timestamp) -> u64 {
    time.as_millisecond().max(0) as u64
}
