//! The alarms that all meters share, and the vendors' own flags behind them.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};

use super::names::coded;

coded! {
    /// An alarm's code is its bit.
    pub enum Alarm {
        HardwareFault = (0, "hardware_fault"),
        FlowSensorFault = (1, "flow_sensor_fault"),
        TemperatureSensorFault = (2, "temperature_sensor_fault"),
        PressureSensorFault = (3, "pressure_sensor_fault"),
        EmptyPipe = (4, "empty_pipe"),
        ReverseFlow = (5, "reverse_flow"),
        FlowLow = (6, "flow_low"),
        FlowHigh = (7, "flow_high"),
        TemperatureOutOfRange = (8, "temperature_out_of_range"),
        PressureOutOfRange = (9, "pressure_out_of_range"),
        TemperatureDifferenceLow = (10, "temperature_difference_low"),
        FlowImbalance = (11, "flow_imbalance"),
        MeteringStopped = (12, "metering_stopped"),
        PowerLost = (13, "power_lost"),
        BatteryLow = (14, "battery_low"),
        Tamper = (15, "tamper"),
        Leak = (16, "leak"),
        Burst = (17, "burst"),
        ClockChanged = (18, "clock_changed"),
        ServiceMode = (19, "service_mode"),
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alarms(pub u32);

impl Alarms {
    pub fn raise(&mut self, alarm: Alarm) {
        self.0 |= 1 << alarm.code();
    }

    pub fn has(self, alarm: Alarm) -> bool {
        self.0 & (1 << alarm.code()) != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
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
