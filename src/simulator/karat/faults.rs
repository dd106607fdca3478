//! Error flags (3.1.3) and journal codes (3.3.18).

use crate::simulator::history::incident::Fault;

pub const ARCHIVES_CLEARED: u8 = 17;
pub const SWITCHED_ON: u8 = 18;
pub const CLOCK_SET: u8 = 19;
pub const INTERFACE_CHANGED: u8 = 33;
const SUPPLY_CONNECTED: u8 = 30;
const SUPPLY_REMOVED: u8 = 31;

/// How a fault shows.
pub struct Symptom {
    pub flag: u32,
    pub event: Option<u8>,
    pub alarm: &'static str,
}

pub fn symptom(fault: Fault) -> Option<Symptom> {
    let (flag, event, alarm) = match fault {
        Fault::TemperatureSensor => (0x0000_0400, Some(13), "temperature_sensor_fault"),
        Fault::EmptyPipe => (0x0000_0008, Some(7), "empty_pipe"),
        Fault::ReverseFlow => (0x0000_0040, Some(26), "reverse_flow"),
        Fault::BatteryLow => (0x0020_0000, Some(25), "battery_low"),
        Fault::Hardware => (0x0004_0000, None, "hardware_fault"),
        Fault::PressureSensor | Fault::FlowSensor | Fault::Tamper => return None,
    };
    Some(Symptom { flag, event, alarm })
}

/// The flag that an event leaves in the records of its period.
pub fn notice_flag(code: u8) -> u32 {
    match code {
        SUPPLY_CONNECTED => 0x0040_0000,
        CLOCK_SET => 0x1000_0000,
        INTERFACE_CHANGED => 0x2000_0000,
        ARCHIVES_CLEARED => 0x4000_0000,
        SWITCHED_ON => 0x8000_0000,
        SUPPLY_REMOVED => 0x0080_0000,
        _ => 0,
    }
}

/// The external supply came and went, and is connected now.
pub fn routine_event(later: u64) -> u8 {
    if later.is_multiple_of(2) {
        SUPPLY_CONNECTED
    } else {
        SUPPLY_REMOVED
    }
}
