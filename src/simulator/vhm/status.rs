//! The meter's status (4.2), in its register and in an event, and how each fault shows in it.

use super::firmware::NibbleOrder;
use crate::simulator::history::incident::Fault;

// The codes of table 25. In each field, 0 is no fault.
const FLOW_BELOW_MINIMUM: u8 = 1;
const FLOW_REVERSED: u8 = 3;
const FLOW_SENSOR_FAULT: u8 = 5;
const NO_WATER: u8 = 7;
const SENSOR_OPEN: u8 = 3;
const DIFFERENCE_UNKNOWN: u8 = 4;
const MAGNET_APPLIED: u8 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Status {
    pub flow: u8,
    pub inlet: u8,
    pub outlet: u8,
    pub difference: u8,
    pub magnet: u8,
}

impl Status {
    /// Before the simulation, the flow fell below its minimum now and then, and each time came
    /// back.
    pub fn old(entries_after: u64) -> Self {
        let mut status = Self::default();
        if !entries_after.is_multiple_of(2) {
            status.flow = FLOW_BELOW_MINIMUM;
        }
        status
    }

    /// The manual writes its nibbles as `0x000mfiod`.
    pub fn register(self, order: NibbleOrder) -> u32 {
        let nibbles = match order {
            NibbleOrder::ByTable => [
                self.magnet,
                self.difference,
                self.inlet,
                self.outlet,
                self.flow,
            ],
            NibbleOrder::ByLetter => [
                self.magnet,
                self.flow,
                self.inlet,
                self.outlet,
                self.difference,
            ],
        };
        let [m, f, i, o, d] = nibbles.map(u32::from);
        (m << 16) | (f << 12) | (i << 8) | (o << 4) | d
    }
}

/// How a fault shows. The default is that of no fault.
#[derive(Default)]
pub struct Indication {
    pub status: Status,
    pub alarm: Option<&'static str>,
    pub faulty_points: &'static [&'static str],
}

impl Indication {
    pub fn of(fault: Option<Fault>) -> Self {
        let mut shown = Self::default();
        match fault {
            Some(Fault::TemperatureSensor) => {
                shown.status.outlet = SENSOR_OPEN;
                shown.status.difference = DIFFERENCE_UNKNOWN;
                shown.alarm = Some("temperature_sensor_fault");
                shown.faulty_points = &["pipe2_temperature", "system1_temperature_difference"];
            }
            Some(Fault::FlowSensor) => {
                shown.status.flow = FLOW_SENSOR_FAULT;
                shown.alarm = Some("flow_sensor_fault");
                shown.faulty_points = &["pipe1_volume_flow", "pipe1_mass_flow"];
            }
            Some(Fault::EmptyPipe) => {
                shown.status.flow = NO_WATER;
                shown.alarm = Some("empty_pipe");
            }
            Some(Fault::ReverseFlow) => {
                shown.status.flow = FLOW_REVERSED;
                shown.alarm = Some("reverse_flow");
            }
            Some(Fault::Tamper) => {
                shown.status.magnet = MAGNET_APPLIED;
                shown.alarm = Some("tamper");
            }
            Some(Fault::PressureSensor | Fault::BatteryLow | Fault::Hardware) | None => {}
        }
        shown
    }
}
