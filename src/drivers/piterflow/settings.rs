//! The parameters of section 4. The map has holes, so only adjoining rows are read together.

use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::settings_table::{Choices, SWITCH, SettingRow, SettingsTable, row};
use crate::model::setting::Access::{Calibration, ReadOnly, Working};

/// Section 4.2.
const ACCESS_LEVELS: Choices = &[
    (0, "none"),
    (1, "password"),
    (2, "service"),
    (3, "password_and_service"),
];

/// Appendix 9.
const OUTPUTS: Choices = &[
    (96, "both_directions_low"),
    (224, "both_directions_high"),
    (32, "forward_low"),
    (160, "forward_high"),
    (64, "reverse_low"),
    (192, "reverse_high"),
    (1, "comparator_low"),
    (129, "comparator_high"),
    (2, "events_low"),
    (130, "events_high"),
    (3, "telemetry"),
];

pub static TABLE: SettingsTable = SettingsTable::of(ByteOrder::Little, ROWS);

/// The manual's PASS is the working level, and its SERV the service centre's.
#[rustfmt::skip]
const ROWS: &[SettingRow] = &[
    row(0, Digits(2), "device_type", ReadOnly),
    row(1, Digits(2), "firmware_version", ReadOnly),
    row(3, U16, "byte_order", ReadOnly),
    row(4, Digits(2), "firmware_crc", ReadOnly),
    row(6, U16, "state", ReadOnly),
    row(7, F32, "coefficient_a", ReadOnly),
    // Section 4.3 prints it at 8, inside coefficient A.
    row(9, F32, "coefficient_b", ReadOnly),
    row(11, U16, "firmware_minor_version", ReadOnly),
    row(40, U16, "coefficient_a_decimals", ReadOnly),
    row(41, U16, "coefficient_b_decimals", ReadOnly),
    row(42, U16, "total_decimals", ReadOnly),
    row(50, Text(40), "manufacturer", ReadOnly),
    row(70, Text(40), "model", ReadOnly),
    row(134, F32, "electronics_voltage", ReadOnly).unit("V").volatile(),
    row(200, U16, "access_level", ReadOnly).choices(ACCESS_LEVELS).volatile(),
    row(201, Bytes(20), "authorization", ReadOnly).secret(),
    row(220, Text(8), "password", Working).secret(),
    row(410, U16, "clock_correction_limit", ReadOnly).unit("s"),
    // It is written by `heatgate clock --sync`, which minds the limit.
    row(411, I16, "clock_correction", ReadOnly).unit("s").volatile(),
    row(420, F32, "output1_threshold", Working).unit("m³/h"),
    row(430, F32, "output2_threshold", Working).unit("m³/h"),
    row(440, U16, "address", Working).within(1.0, 247.0).moves_meter(),
    row(450, U16, "measuring_period", ReadOnly).unit("s"),
    row(500, U16, "output1_type", Calibration).choices(OUTPUTS),
    row(510, U16, "output2_type", Calibration).choices(OUTPUTS),
    row(520, F32, "pulse_weight", Calibration).unit("l"),
    row(540, U16, "diameter", ReadOnly).unit("mm"),
    row(550, Digits(2), "class", ReadOnly),
    row(554, F32, "maximum_flow", ReadOnly).unit("m³/h"),
    row(570, U32, "serial_number", ReadOnly),
    row(580, F32, "cutoff_flow", Calibration).unit("m³/h"),
    row(590, Digits(6), "clock_bcd", Calibration).volatile(),
    row(595, Stamp, "clock", Calibration).volatile(),
    row(610, U16, "filter_constant", Calibration),
    row(612, U16, "rate_limit_filter", Working).unit("%").within(0.0, 100.0),
    row(683, F32, "battery_full_capacity", ReadOnly).unit("Ah"),
    row(685, F32, "battery_capacity", ReadOnly).unit("Ah").volatile(),
    row(690, U16, "no_flow_time", Working).unit("min").within(0.0, 100.0),
    row(692, U16, "burst_threshold", Working).unit("%").within(0.0, 100.0),
    row(694, U16, "leak_threshold", Working).unit("‰").within(0.0, 10.0),
    row(696, U16, "leak_time", Working).unit("days").within(0.0, 7.0),
    row(700, U16, "battery_low_voltage", Working).unit("mV"),
    row(702, U16, "battery_failure_voltage", ReadOnly).unit("mV"),
    row(704, U16, "battery_low_capacity", Working).unit("%").within(0.0, 100.0),
    row(720, U16, "zero_flow_on_magnet", Working).choices(SWITCH),
    row(900, U32, "raw_event_flags", ReadOnly).volatile(),
    row(902, U32, "event_flags", ReadOnly).volatile(),
    row(920, U32, "events_off_mask", Working),
    row(935, U32, "output1_event_mask", Working),
    row(938, U32, "output2_event_mask", Working),
];
