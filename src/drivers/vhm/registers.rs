//! The registers at which requests begin (section 4.1).

pub const FIRMWARE: u16 = 0x0000;
pub const SERIAL: u16 = 0x0004;
/// The protocol variant follows it.
pub const MODEL: u16 = 0x0008;
pub const MANUFACTURER: u16 = 0x000C;
/// On a TSU, it has a bit for each of the four ports.
pub const PORT1_MODE: u16 = 0x0306;
pub const PORT2_MODE: u16 = 0x030A;

/// The current values begin with the clock.
pub const CLOCK: u16 = 0x1000;
pub const STATUS: u16 = 0x100A;
pub const PULSE_COUNTERS: u16 = 0x100C;
pub const ENERGY_UNIT: u16 = 0x1014;
pub const RATES: u16 = 0x1020;
pub const POWER_UNIT: u16 = 0x1026;

/// Snapshots are laid out as the current values, with nothing in the place of the status.
pub const HOUR_START: u16 = 0x1100;
pub const DAY_START: u16 = 0x1200;
pub const MONTH_START: u16 = 0x1300;
