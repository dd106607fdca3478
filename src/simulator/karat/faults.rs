//! Error flags (3.1.3) and journal codes (3.3.18).

use crate::simulator::history::incident::Fault;

/// ErrorQgtp: the heat energy cannot be computed.
pub const ENERGY_UNKNOWN: u32 = 0x0001_0000;

/// What a journal entry holds.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    EmptyPipe = 7,
    TemperatureSensorFault = 13,
    ArchivesCleared = 17,
    SwitchedOn = 18,
    ClockSet = 19,
    BatteryLow = 25,
    ReverseFlow = 26,
    SupplyConnected = 30,
    SupplyRemoved = 31,
    InterfaceChanged = 33,
}

impl Event {
    /// Before the simulation, the external supply came and went, and ended up connected.
    pub fn old(entries_after: u64) -> Self {
        if entries_after.is_multiple_of(2) {
            Self::SupplyConnected
        } else {
            Self::SupplyRemoved
        }
    }

    pub fn code(self) -> u8 {
        self as u8
    }

    /// The flag that the event leaves in the records of its period.
    pub fn flag(self) -> u32 {
        match self {
            Self::SupplyConnected => 0x0040_0000,
            Self::SupplyRemoved => 0x0080_0000,
            Self::ClockSet => 0x1000_0000,
            Self::InterfaceChanged => 0x2000_0000,
            Self::ArchivesCleared => 0x4000_0000,
            Self::SwitchedOn => 0x8000_0000,
            // A fault is flagged for as long as it lasts, by its `Indication`.
            Self::EmptyPipe
            | Self::TemperatureSensorFault
            | Self::BatteryLow
            | Self::ReverseFlow => 0,
        }
    }
}

/// How a fault shows.
pub struct Indication {
    pub flag: u32,
    pub event: Option<Event>,
    pub alarm: &'static str,
}

/// `None` for a fault that this meter cannot have.
pub fn indication(fault: Fault) -> Option<Indication> {
    match fault {
        Fault::TemperatureSensor => Some(Indication {
            flag: 0x0000_0400,
            event: Some(Event::TemperatureSensorFault),
            alarm: "temperature_sensor_fault",
        }),
        Fault::EmptyPipe => Some(Indication {
            flag: 0x0000_0008,
            event: Some(Event::EmptyPipe),
            alarm: "empty_pipe",
        }),
        Fault::ReverseFlow => Some(Indication {
            flag: 0x0000_0040,
            event: Some(Event::ReverseFlow),
            alarm: "reverse_flow",
        }),
        Fault::BatteryLow => Some(Indication {
            flag: 0x0020_0000,
            event: Some(Event::BatteryLow),
            alarm: "battery_low",
        }),
        Fault::Hardware => Some(Indication {
            flag: 0x0004_0000,
            event: None,
            alarm: "hardware_fault",
        }),
        Fault::PressureSensor | Fault::FlowSensor | Fault::Tamper => None,
    }
}

pub fn fault_flag(fault: Fault) -> u32 {
    indication(fault).map_or(0, |indication| indication.flag)
}
