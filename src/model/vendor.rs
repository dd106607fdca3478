//! What a meter reports beyond the shared points.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum VendorValue {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(Box<str>),
    /// Not a finite number; null in JSON.
    Invalid,
}

impl VendorValue {
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Flag(flag) => Some(f64::from(*flag)),
            Self::Integer(value) => Some(*value as f64),
            Self::Number(value) => Some(*value),
            Self::Text(_) | Self::Invalid => None,
        }
    }
}

/// Not derived: an untagged enum builds an error message for each variant that does not fit, which
/// is slow.
impl<'de> Deserialize<'de> for VendorValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Value::deserialize(deserializer)? {
            Value::Bool(flag) => flag.into(),
            Value::Number(number) => match number.as_i64() {
                Some(integer) => Self::Integer(integer),
                None => number.as_f64().map_or(Self::Invalid, Self::from),
            },
            Value::String(text) => text.into(),
            _ => Self::Invalid,
        })
    }
}

impl From<f64> for VendorValue {
    fn from(value: f64) -> Self {
        if value.is_finite() {
            Self::Number(value)
        } else {
            Self::Invalid
        }
    }
}

impl From<i64> for VendorValue {
    fn from(value: i64) -> Self {
        Self::Integer(value)
    }
}

impl From<bool> for VendorValue {
    fn from(value: bool) -> Self {
        Self::Flag(value)
    }
}

impl From<&str> for VendorValue {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for VendorValue {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl fmt::Display for VendorValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
            Self::Invalid => f.write_str("invalid"),
        }
    }
}

/// Named values in the driver's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vendor(pub Vec<(Cow<'static, str>, VendorValue)>);

impl Vendor {
    pub fn push(&mut self, name: impl Into<Cow<'static, str>>, value: impl Into<VendorValue>) {
        self.0.push((name.into(), value.into()));
    }

    pub fn get(&self, name: &str) -> Option<&VendorValue> {
        self.0
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, value)| value)
    }
}

impl Serialize for Vendor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

#[cfg(test)]
mod tests {
    use super::VendorValue::{self, *};

    #[test]
    fn every_kind_of_value_is_read_back_as_that_kind() {
        let values: Vec<VendorValue> =
            serde_json::from_str(r#"[true, -3, 3.0, "3", null]"#).unwrap();
        assert_eq!(
            values,
            [
                Flag(true),
                Integer(-3),
                Number(3.0),
                Text("3".into()),
                Invalid
            ]
        );
    }
}
