//! Who a meter is.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Identity {
    pub model: String,
    pub serial: String,
    pub firmware: Option<String>,
}

impl Identity {
    /// Leading zeros do not count: spreadsheets drop them, and name plates differ in how many they
    /// print.
    pub fn has_serial(&self, serial: &str) -> bool {
        self.serial.trim_start_matches('0') == serial.trim().trim_start_matches('0')
    }
}

/// A name that can stand as one level of an MQTT topic and of a URL path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
pub struct MeterName(Arc<str>);

const LONGEST_NAME: usize = 128;

impl FromStr for MeterName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let name = name.trim();
        if name.is_empty() || name == "." || name == ".." {
            return Err("a name cannot be empty, `.` or `..`".into());
        }
        if name.chars().count() > LONGEST_NAME {
            return Err(format!(
                "a name has at most {LONGEST_NAME} characters; shorten it"
            ));
        }
        if let Some(bad) = name.chars().find(|c| is_forbidden_in_name(*c)) {
            return Err(format!(
                "`{}` holds {bad:?}; a name has no / + # or control characters",
                name.escape_debug()
            ));
        }
        Ok(Self(name.into()))
    }
}

/// Brokers close the connection on Unicode's non-characters, as they do on control characters.
fn is_forbidden_in_name(character: char) -> bool {
    let code = u32::from(character);
    let is_non_character = matches!(code, 0xFDD0..=0xFDEF) || code & 0xFFFE == 0xFFFE;
    "/+#".contains(character) || character.is_control() || is_non_character
}

impl std::ops::Deref for MeterName {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl std::borrow::Borrow<str> for MeterName {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for MeterName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// A meter's address on the gateway's Modbus server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
pub struct UnitId(#[schemars(range(min = 0, max = 255))] u8);

impl UnitId {
    pub fn get(self) -> u8 {
        self.0
    }
}

impl FromStr for UnitId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().parse() {
            Ok(id @ (0..=247 | 255)) => Ok(Self(id)),
            _ => Err(format!(
                "`{text}` is no unit id; use 1 to 247, or 0 or 255 for a client that asks no other, \
                 and `modbus_port` for more meters than that"
            )),
        }
    }
}
