//! A meter's setting, as users see it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::names::named;

named! {
    /// What it takes to change a setting. Only `working` ones can be changed on a sealed meter.
    pub enum Access {
        ReadOnly = "read_only",
        Working = "working",
        Setup = "setup",
        Calibration = "calibration",
    }
}

/// Stands for a password wherever one would be shown.
pub const MASK: &str = "********";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Setting {
    pub name: String,
    /// As on the wire, from 0.
    pub register: u16,
    /// A number, a text or a choice's name; null where the meter refuses to give it.
    pub value: Value,
    pub unit: Option<String>,
    /// The limits or the choices.
    pub range: Option<String>,
    pub access: Access,
}
