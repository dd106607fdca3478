//! What an operator can ask of a meter, and what comes back. Each takes its turn on the bus.

use std::sync::Arc;

use jiff::civil::DateTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::setting::Setting;
use super::{Reading, Units};

#[derive(Clone, Debug)]
pub enum Command {
    Read,
    /// All of them, or the one named.
    Settings(Option<String>),
    Change {
        name: String,
        value: String,
    },
    Clock,
    SyncClock,
    /// Who answers at this address of the bus. It concerns no configured meter.
    Probe(u8),
    /// The store holds a request to read some of its archives again. The bus takes that up when the
    /// meter next answers.
    TakeUpRereads,
}

impl Command {
    pub fn changes_meter(&self) -> bool {
        matches!(self, Self::Change { .. } | Self::SyncClock)
    }
}

#[derive(Debug)]
pub enum Answer {
    Reading(Arc<Reading>),
    Settings(Vec<Setting>),
    Changed(Changed),
    Clock(ClockState),
    Probed(Option<Found>),
    Noted,
}

impl Answer {
    pub fn json(&self, meter: &str, driver: &str, units: Units) -> Value {
        match self {
            Self::Reading(reading) => json!(reading.json(meter, driver, units)),
            Self::Settings(settings) => json!(settings),
            Self::Changed(changed) => json!(changed),
            Self::Clock(clock) => json!(clock),
            Self::Probed(found) => json!(found),
            Self::Noted => Value::Null,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Found {
    pub address: u8,
    /// Null, like the model and the serial number, for a device of none of the families.
    pub driver: Option<String>,
    pub model: Option<String>,
    pub serial: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Changed {
    pub old: Value,
    /// With the value that was read back.
    pub setting: Setting,
    /// False for a password, for a command, and where the change took the meter off this link.
    pub confirmed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ClockState {
    #[schemars(with = "String")]
    pub meter_time: DateTime,
    /// The meter's clock minus the gateway's, in seconds.
    pub clock_offset: i64,
    /// What the offset was, if the clock has just been corrected.
    pub offset_before: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CommandError {
    /// The command is wrong, and nothing was sent to change the meter.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Failed(String),
}

/// Carries out commands on the meters of a running gateway.
#[async_trait::async_trait]
pub trait Operator: Send + Sync {
    async fn command(&self, meter: &str, command: Command) -> Result<Answer, CommandError>;
}
