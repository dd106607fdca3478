//! The event flags of appendix 7.

use crate::simulator::history::incident::Fault;

pub const JOURNAL_FULL: u32 = 1 << 1;
const NO_WATER: u32 = 1 << 2;
const HARDWARE_FAULT: u32 = 1 << 3;
const MAGNET: u32 = 1 << 4;
const ELECTRODES_SHORTED: u32 = 1 << 5;
const CONVERTER_OVERFLOW: u32 = 1 << 6;
const COMPUTATION_ERROR: u32 = 1 << 7;
const BAD_CALIBRATION: u32 = 1 << 8;
pub const WRITING_ENABLED: u32 = 1 << 9;
const REGULATOR_ERROR: u32 = 1 << 10;
const FLOW_ABOVE_MAXIMUM: u32 = 1 << 12;
const LEAK: u32 = 1 << 14;
const BURST: u32 = 1 << 15;
const LOW_BATTERY: u32 = 1 << 18;
const BAD_BATTERY: u32 = 1 << 19;
const INDUCTOR_OPEN: u32 = 1 << 20;
const INDUCTOR_SHORTED: u32 = 1 << 21;
const CURRENT_ERROR: u32 = 1 << 22;
const NOT_COUNTING: u32 = 1 << 24;
pub const CLOCK_STOPPED: u32 = 1 << 28;

const ELECTRONICS_FAULTS: u32 =
    HARDWARE_FAULT | CONVERTER_OVERFLOW | COMPUTATION_ERROR | BAD_CALIBRATION | REGULATOR_ERROR;
const SENSOR_FAULTS: u32 = ELECTRODES_SHORTED | INDUCTOR_OPEN | INDUCTOR_SHORTED | CURRENT_ERROR;
/// Under any of these the flow cannot be trusted.
pub const FLOW_FAULTS: u32 = ELECTRONICS_FAULTS | SENSOR_FAULTS;

const ALARMS: [(u32, &str); 10] = [
    (ELECTRONICS_FAULTS | CLOCK_STOPPED, "hardware_fault"),
    (SENSOR_FAULTS, "flow_sensor_fault"),
    (NO_WATER, "empty_pipe"),
    (FLOW_ABOVE_MAXIMUM, "flow_high"),
    (NOT_COUNTING, "metering_stopped"),
    (LOW_BATTERY | BAD_BATTERY, "battery_low"),
    (MAGNET, "tamper"),
    (LEAK, "leak"),
    (BURST, "burst"),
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
