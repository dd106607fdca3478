//! What sets TVK and TMK-N130 apart.

use super::archive::Archive;
use super::faults::{Fault, FaultNames};
use super::image::Image;
use super::measurements::Metering;
use super::records::Record;
use super::settings::Settings;
use super::status::Status;

pub const CLOCK_REGISTERS: u16 = 6;
pub const PASSWORD_REGISTERS: u16 = 4;

/// Two-digit year, month, day and hour.
pub type PageStamp = [u8; 4];

pub trait Family: Send {
    const MAP: Map;

    /// The ten bytes of function 0x11.
    fn identity(&self) -> Vec<u8>;

    /// In the order of their type codes.
    fn archives(&self) -> Vec<Archive>;

    fn answers_address_zero(&self) -> bool;

    /// The holding register with the address of the port that is simulated.
    fn address_register(&self) -> u16;

    fn metering(&self, settings: &Settings) -> Metering;

    fn input_registers(&self, status: &Status) -> Image;

    /// A period's consumption and means, without the checksum.
    fn usage_page(&self, stamp: PageStamp, record: &Record) -> Image;

    /// The totals at a period's end, without the checksum.
    fn totals_page(&self, stamp: PageStamp, record: &Record) -> Image;

    fn page_checksum(&self, bytes: &[u8]) -> u16;

    /// Whether a reader can know the algorithm of `page_checksum`.
    fn checksum_is_known(&self) -> bool {
        true
    }

    /// What holding register `number` shows, if that is not the setting in force.
    fn shown_word(&self, _number: u16) -> Option<u16> {
        None
    }
}

/// A family's fixed facts. Registers go by the manuals' numbers.
pub struct Map {
    pub holding_count: u16,
    /// Six registers, year first.
    pub clock: u16,
    /// The largest step of the clock, in minutes.
    pub clock_step_limit: Option<u16>,
    pub demo_mode: Option<u16>,
    pub erase: u16,
    pub password_entry: u16,
    pub password: u16,
    pub password_enabled: u16,
    pub settings_lock: Option<u16>,
    pub service_counter_reset: Option<u16>,
    pub serial: u16,
    pub report_day: u16,
    pub first_pulse_weight: u16,
    pub energy_unit: u16,
    /// The high byte of a register that holds one byte.
    pub filler: u8,
    pub writes_multiple_registers: bool,
    /// The bits of the direction byte that function 0x41 accepts.
    pub direction_mask: u8,
    /// Each fault that the meter can show, with the alarms that it means.
    pub alarms: FaultNames,
    /// The names of those faults that are not common to both families.
    pub own_faults: &'static [(&'static str, Fault)],
    pub reactions: &'static [Reaction],
}

/// The setting under which the meter treats a fault as the simulation does.
pub struct Reaction {
    pub fault: Fault,
    pub register: u16,
    pub code: u16,
}

impl Map {
    /// Which field of the clock register `number` is, if any.
    pub fn clock_field(&self, number: u16) -> Option<usize> {
        index_among(number, self.clock, CLOCK_REGISTERS)
    }

    pub fn is_clock_seconds(&self, number: u16) -> bool {
        number == self.clock + CLOCK_REGISTERS - 1
    }

    /// Which word of the entered password register `number` is, if any.
    pub fn password_entry_word(&self, number: u16) -> Option<usize> {
        index_among(number, self.password_entry, PASSWORD_REGISTERS)
    }

    pub fn is_password(&self, number: u16) -> bool {
        index_among(number, self.password, PASSWORD_REGISTERS).is_some()
    }
}

/// Which of the `count` registers from `first` is `number`.
fn index_among(number: u16, first: u16, count: u16) -> Option<usize> {
    let index = number.checked_sub(first)?;
    (index < count).then_some(index.into())
}
