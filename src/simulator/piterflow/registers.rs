//! The register map (3.5 and 4), apart from the numeric `parameters`. A register that neither lists
//! is refused.

use super::firmware::Firmware;
use crate::simulator::history::period::Period;

// A window has so many slots, each of so many registers.
const WINDOW_SLOTS: u16 = 32;
pub const EVENT_SLOT: u16 = 32;
pub const RECORD_SLOT: u16 = 40;

#[derive(Clone, Copy, Debug)]
pub enum Field {
    DeviceType,
    /// It says whether there is a clock.
    DeviceState,
    Manufacturer,
    ModelName,
    AccessLevel,
    AuthorizationData,
    /// It can only be written.
    Password,
    Serial,
    /// Second first, in BCD.
    BcdClock,
    Clock,
    RawFlags,
    Flags,
    ArchiveDescriptor(Period),
    JournalDescriptor,
    LiveValues,
    JournalWindowDescriptor,
    ArchiveWindowDescriptor,
    JournalWindow,
    ArchiveWindow,
}

impl Field {
    pub fn is_writable(self) -> bool {
        matches!(
            self,
            Self::AccessLevel
                | Self::AuthorizationData
                | Self::Password
                | Self::BcdClock
                | Self::Clock
                | Self::JournalWindowDescriptor
                | Self::ArchiveWindowDescriptor
        )
    }

    fn needs_clock(self) -> bool {
        matches!(
            self,
            Self::BcdClock
                | Self::Clock
                | Self::ArchiveDescriptor(_)
                | Self::ArchiveWindowDescriptor
                | Self::ArchiveWindow
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub address: u16,
    pub registers: u16,
    pub field: Field,
}

const fn row(address: u16, registers: u16, field: Field) -> Row {
    Row {
        address,
        registers,
        field,
    }
}

const MAP: &[Row] = &[
    row(0, 1, Field::DeviceType),
    row(6, 1, Field::DeviceState),
    row(50, 20, Field::Manufacturer),
    row(70, 20, Field::ModelName),
    row(200, 1, Field::AccessLevel),
    row(201, 10, Field::AuthorizationData),
    row(220, 4, Field::Password),
    row(570, 2, Field::Serial),
    row(590, 3, Field::BcdClock),
    row(595, 3, Field::Clock),
    row(900, 2, Field::RawFlags),
    row(902, 2, Field::Flags),
    row(10008, 8, Field::ArchiveDescriptor(Period::Hour)),
    row(10016, 8, Field::ArchiveDescriptor(Period::Day)),
    row(10024, 8, Field::ArchiveDescriptor(Period::Month)),
    row(10032, 8, Field::ArchiveDescriptor(Period::Year)),
    row(10040, 8, Field::JournalDescriptor),
    row(10500, 33, Field::LiveValues),
    row(11000, 4, Field::JournalWindowDescriptor),
    row(11010, 4, Field::ArchiveWindowDescriptor),
    row(12000, WINDOW_SLOTS * EVENT_SLOT, Field::JournalWindow),
    row(14000, WINDOW_SLOTS * RECORD_SLOT, Field::ArchiveWindow),
];

/// The row that a register is part of, if this meter has it.
pub fn find(firmware: &Firmware, register: u16) -> Option<Row> {
    let has_register = |row: &&Row| (row.address..row.address + row.registers).contains(&register);
    let row = MAP.iter().find(has_register)?;
    if row.field.needs_clock() && !firmware.has_clock {
        return None;
    }
    Some(*row)
}
