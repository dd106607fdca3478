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
    /// Leading zeros do not count: spreadsheets drop them, and name plates differ in how many they print.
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
        // Brokers close the connection on Unicode's non-characters, as they do on control characters.
        let non_character =
            |c: char| matches!(u32::from(c), 0xFDD0..=0xFDEF) || u32::from(c) & 0xFFFE == 0xFFFE;
        let name = name.trim();
        if name.is_empty() || name == "." || name == ".." {
            Err("a name cannot be empty, `.` or `..`".into())
        } else if name.chars().count() > LONGEST_NAME {
            Err(format!(
                "a name has at most {LONGEST_NAME} characters; shorten it"
            ))
        } else if let Some(bad) = name
            .chars()
            .find(|c| "/+#".contains(*c) || c.is_control() || non_character(*c))
        {
            Err(format!(
                "`{}` holds {bad:?}; a name has no / + # or control characters",
                name.escape_debug()
            ))
        } else {
            Ok(Self(name.into()))
        }
    }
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
pub struct UnitId(#[schemars(range(min = 1, max = 247))] u8);

impl UnitId {
    pub fn get(self) -> u8 {
        self.0
    }
}

impl FromStr for UnitId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().parse() {
            Ok(id @ 1..=247) => Ok(Self(id)),
            _ => Err(format!(
                "`{text}` is no unit id; use 1 to 247, and `modbus_port` for more meters than that"
            )),
        }
    }
}
