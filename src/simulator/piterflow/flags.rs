//! The event flags of appendix 7.

use crate::simulator::history::incident::Fault;

pub const JOURNAL_FULL: u32 = 1 << 1;
const NO_WATER: u32 = 1 << 2;
const HARDWARE_FAULT: u32 = 1 << 3;
const MAGNET: u32 = 1 << 4;
pub const WRITING_ENABLED: u32 = 1 << 9;
const LOW_BATTERY: u32 = 1 << 18;
pub const INDUCTOR_OPEN: u32 = 1 << 20;
const NOT_COUNTING: u32 = 1 << 24;

const ALARMS: [(u32, &str); 7] = [
    (HARDWARE_FAULT, "hardware_fault"),
    (INDUCTOR_OPEN, "flow_sensor_fault"),
    (NO_WATER, "empty_pipe"),
    (NOT_COUNTING, "metering_stopped"),
    (LOW_BATTERY, "battery_low"),
    (MAGNET, "tamper"),
    (WRITING_ENABLED, "service_mode"),
];

pub fn of_fault(fault: Fault) -> u32 {
    match fault {
        Fault::FlowSensor => INDUCTOR_OPEN | NOT_COUNTING,
        Fault::EmptyPipe => NO_WATER | NOT_COUNTING,
        Fault::BatteryLow => LOW_BATTERY,
        Fault::Tamper => MAGNET,
        Fault::Hardware => HARDWARE_FAULT,
        // The meter counts both ways, so reverse flow is no fault.
        Fault::ReverseFlow | Fault::TemperatureSensor | Fault::PressureSensor => 0,
    }
}

/// The alarms that a correct reader makes of the flags.
pub fn alarms(flags: u32) -> Vec<String> {
    let mut alarms = Vec::new();
    for (flag, alarm) in ALARMS {
        if flags & flag != 0 {
            alarms.push(alarm.into());
        }
    }
    alarms
}
