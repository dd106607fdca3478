//! The alarms that all meters share, and the vendors' own flags behind them.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

use super::names::named;

named! {
    /// A variant's position is its bit.
    pub enum Alarm {
        HardwareFault = "hardware_fault",
        FlowSensorFault = "flow_sensor_fault",
        TemperatureSensorFault = "temperature_sensor_fault",
        PressureSensorFault = "pressure_sensor_fault",
        EmptyPipe = "empty_pipe",
        ReverseFlow = "reverse_flow",
        FlowLow = "flow_low",
        FlowHigh = "flow_high",
        TemperatureOutOfRange = "temperature_out_of_range",
        PressureOutOfRange = "pressure_out_of_range",
        TemperatureDifferenceLow = "temperature_difference_low",
        FlowImbalance = "flow_imbalance",
        MeteringStopped = "metering_stopped",
        PowerLost = "power_lost",
        BatteryLow = "battery_low",
        Tamper = "tamper",
        Leak = "leak",
        Burst = "burst",
        ClockChanged = "clock_changed",
        ServiceMode = "service_mode",
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarms(pub u32);

impl Alarms {
    pub fn raise(&mut self, alarm: Alarm) {
        self.0 |= 1 << alarm as u32;
    }

    pub fn has(self, alarm: Alarm) -> bool {
        self.0 & (1 << alarm as u32) != 0
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Alarm> {
        Alarm::ALL
            .iter()
            .copied()
            .filter(move |alarm| self.has(*alarm))
    }
}

impl Serialize for Alarms {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// One vendor flag that is set.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Fault {
    pub name: Cow<'static, str>,
    /// Such as `pipe1` or `system2`; null for the meter as a whole.
    pub channel: Option<Cow<'static, str>>,
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.channel {
            Some(channel) => write!(f, "{} ({channel})", self.name),
            None => f.write_str(&self.name),
        }
    }
}
