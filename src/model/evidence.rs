//! What a record was made from, so that it can be shown, and decoded again.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Something of each half of a record. Some meters keep consumption and totals apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Halves<T> {
    pub consumption: Option<T>,
    pub totals: Option<T>,
}

impl<T> Default for Halves<T> {
    fn default() -> Self {
        Self {
            consumption: None,
            totals: None,
        }
    }
}

impl<T> Halves<T> {
    pub fn of_consumption(half: T) -> Self {
        Self {
            consumption: Some(half),
            totals: None,
        }
    }

    pub fn of_totals(half: T) -> Self {
        Self {
            consumption: None,
            totals: Some(half),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.consumption.is_none() && self.totals.is_none()
    }

    pub fn try_map<U, E>(&self, change: impl Fn(&T) -> Result<U, E>) -> Result<Halves<U>, E> {
        Ok(Halves {
            consumption: self.consumption.as_ref().map(&change).transpose()?,
            totals: self.totals.as_ref().map(&change).transpose()?,
        })
    }
}

pub type Evidence = Halves<RawRecord>;

/// One half of a record, as the meter sent it.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Evidence")]
pub struct EvidenceJson {
    /// `consumption` or `totals`.
    half: &'static str,
    /// In hex.
    bytes: String,
    /// What the bytes were read by. Its form is the driver's own, and no interface.
    settings: Option<Value>,
}

impl Evidence {
    pub fn json(&self) -> Vec<EvidenceJson> {
        let mut halves = Vec::new();
        for (half, raw) in [("consumption", &self.consumption), ("totals", &self.totals)] {
            halves.extend(raw.as_ref().map(|raw| EvidenceJson {
                half,
                bytes: hex::encode_upper(&raw.bytes),
                settings: raw.settings(),
            }));
        }
        halves
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct RawRecord {
    /// As the meter sent them.
    pub bytes: Vec<u8>,
    /// The settings and options that they were read by, as JSON in the driver's own form.
    pub settings: String,
}

impl RawRecord {
    pub fn new(bytes: &[u8], settings: &impl Serialize) -> Self {
        Self {
            bytes: bytes.to_vec(),
            // Writing plain data to memory cannot fail.
            settings: serde_json::to_string(settings).unwrap_or_default(),
        }
    }

    /// `None` if they are another driver's.
    pub fn settings<'a, T: Deserialize<'a>>(&'a self) -> Option<T> {
        serde_json::from_str(&self.settings).ok()
    }
}
