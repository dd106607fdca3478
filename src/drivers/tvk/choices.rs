//! The codes that settings can hold, with their names.

use crate::drivers::settings_table::row::Choices;

/// The high nibble is the scheme's group and the low one its number.
#[rustfmt::skip]
pub const SCHEMES: Choices = &[
    (0, "unused"),
    (0x11, "1.1"), (0x12, "1.2"), (0x13, "1.3"),
    (0x14, "1.4"), (0x15, "1.5"), (0x16, "1.6"), (0x17, "1.7"),
    (0x18, "1.8"), (0x19, "1.9"), (0x1A, "1.10"), (0x1B, "1.11"),
    (0x1C, "1.12"), (0x1D, "1.13"), (0x1E, "1.14"), (0x1F, "1.15"),
    (0x20, "2.0"), (0x21, "2.1"), (0x22, "2.2"), (0x23, "2.3"),
    (0x24, "2.4"), (0x25, "2.5"), (0x26, "2.6"), (0x27, "2.7"),
    (0x28, "2.8"), (0x29, "2.9"), (0x2A, "2.10"), (0x2B, "2.11"),
    (0x2C, "2.12"), (0x2D, "2.13"), (0x2E, "2.14"), (0x2F, "2.15"),
    (0x30, "3.0"), (0x31, "3.1"), (0x32, "3.2"), (0x33, "3.3"),
    (0x34, "3.4"), (0x35, "3.5"), (0x36, "3.6"), (0x37, "3.7"),
    (0x38, "3.8"), (0x39, "3.9"), (0x3A, "3.10"), (0x3B, "3.11"),
    (0x3C, "3.12"), (0x3D, "3.13"), (0x3E, "3.14"), (0x3F, "3.15"),
    (0x40, "4.0"), (0x41, "4.1"), (0x42, "4.2"), (0x43, "4.3"),
    (0x44, "4.4"), (0x45, "4.5"), (0x46, "4.6"), (0x47, "4.7"),
    (0x48, "4.8"), (0x49, "4.9"), (0x4A, "4.10"), (0x4B, "4.11"),
    (0x4C, "4.12"), (0x4D, "4.13"), (0x4E, "4.14"), (0x4F, "4.15"),
    (0x50, "5.0"), (0x51, "5.1"), (0x52, "5.2"), (0x53, "5.3"),
    (0x54, "5.4"), (0x55, "5.5"), (0x56, "5.6"), (0x57, "5.7"),
    (0x58, "5.8"), (0x59, "5.9"), (0x5A, "5.10"), (0x5B, "5.11"),
    (0x5C, "5.12"), (0x5D, "5.13"), (0x5E, "5.14"), (0x5F, "5.15"),
    (0x60, "6.0"), (0x61, "6.1"), (0x62, "6.2"), (0x63, "6.3"),
    (0x64, "6.4"),
];

pub const COLD_WATER_SOURCES: Choices = &[(0, "contract"), (1, "remote")];

pub const SEASONS: Choices = &[(0, "winter"), (1, "summer")];

pub const SEASON_CHANGES: Choices = &[(0, "off"), (1, "by_date"), (2, "by_hand")];

pub const COLD_WATER_MODES: Choices = &[(0, "off"), (1, "volume"), (2, "volume_and_pressure")];

pub const INPUT_MODES: Choices = &[(0, "mode_1"), (1, "mode_2")];

pub const FLOW_SENSOR_TESTS: Choices = &[
    (0, "none"),
    (1, "line"),
    (2, "level"),
    (3, "uv_signal"),
    (4, "calculator_power"),
];

pub const EMPTY_PIPE_TESTS: Choices = &[
    (0, "none"),
    (1, "uv_signal"),
    (2, "in_signal"),
    (3, "level"),
    (4, "long_pulse"),
    (5, "zero_pressure"),
];

pub const PRESSURE_RANGES: Choices = &[(0, "0.6"), (1, "1.0"), (2, "1.6"), (3, "2.5")];

pub const OUTPUT_MODES: Choices = &[(0, "register"), (1, "signal_mask")];

pub const FAULT_COUNTERS: Choices = &[(0, "none"), (1, "times"), (2, "times_and_energies")];

pub const BAUD_RATES: Choices = &[
    (0, "1200"),
    (1, "2400"),
    (2, "4800"),
    (3, "9600"),
    (4, "19200"),
    (5, "38400"),
    (6, "57600"),
    (7, "115200"),
];
