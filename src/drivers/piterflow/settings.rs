//! The parameters of section 4. The map has holes, so only adjoining rows are read together.

use std::sync::LazyLock;

use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::settings_table::{Choices, SWITCH, SettingsTable};
use crate::model::setting::Access::{Calibration, ReadOnly, Working};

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

/// The manual's PASS is the working level, and its SERV the service centre's.
pub static TABLE: LazyLock<SettingsTable> = LazyLock::new(|| {
    let mut table = SettingsTable::new(ByteOrder::Little, 0);
    table
        .at(0, ReadOnly)
        .add(Digits(2), "device_type firmware_version")
        .at(3, ReadOnly)
        .add(U16, "byte_order")
        .add(Digits(2), "firmware_crc");
    // Section 4.3 prints coefficient B at 8, inside coefficient A.
    table
        .at(6, ReadOnly)
        .add(U16, "state")
        .add(F32, "coefficient_a coefficient_b")
        .add(U16, "firmware_minor_version");
    table.at(40, ReadOnly).add(
        U16,
        "coefficient_a_decimals coefficient_b_decimals total_decimals",
    );
    table
        .at(50, ReadOnly)
        .add(Text(40), "manufacturer model")
        .at(134, ReadOnly)
        .add(F32, "electronics_voltage")
        .unit("V")
        .volatile();
    table
        .at(200, ReadOnly)
        .add(U16, "access_level")
        .choices(&[
            (0, "none"),
            (1, "password"),
            (2, "service"),
            (3, "password_and_service"),
        ])
        .volatile();
    table
        .add(Bytes(20), "authorization")
        .secret()
        .at(220, Working)
        .add(Text(8), "password")
        .secret();
    table
        .at(410, ReadOnly)
        .add(U16, "clock_correction_limit")
        .unit("s");
    // It is written by `heatgate clock --sync`, which minds the limit.
    table.add(I16, "clock_correction").unit("s").volatile();
    table
        .at(420, Working)
        .add(F32, "output1_threshold")
        .unit("m³/h")
        .at(430, Working)
        .add(F32, "output2_threshold")
        .unit("m³/h");
    table
        .at(440, Working)
        .add(U16, "address")
        .within(1, 247)
        .moves_meter()
        .at(450, ReadOnly)
        .add(U16, "measuring_period")
        .unit("s");
    table
        .at(500, Calibration)
        .add(U16, "output1_type")
        .choices(OUTPUTS)
        .at(510, Calibration)
        .add(U16, "output2_type")
        .choices(OUTPUTS);
    table
        .at(520, Calibration)
        .add(F32, "pulse_weight")
        .unit("l")
        .at(540, ReadOnly)
        .add(U16, "diameter")
        .unit("mm");
    table
        .at(550, ReadOnly)
        .add(Digits(2), "class")
        .at(554, ReadOnly)
        .add(F32, "maximum_flow")
        .unit("m³/h");
    table
        .at(570, ReadOnly)
        .add(U32, "serial_number")
        .at(580, Calibration)
        .add(F32, "cutoff_flow")
        .unit("m³/h");
    table
        .at(590, Calibration)
        .add(Digits(6), "clock_bcd")
        .volatile()
        .at(595, Calibration)
        .add(Stamp, "clock")
        .volatile();
    table
        .at(610, Calibration)
        .add(U16, "filter_constant")
        .at(612, Working)
        .add(U16, "rate_limit_filter")
        .unit("%")
        .within(0, 100);
    table
        .at(683, ReadOnly)
        .add(F32, "battery_full_capacity")
        .unit("Ah")
        .add(F32, "battery_capacity")
        .unit("Ah")
        .volatile();
    table
        .at(690, Working)
        .add(U16, "no_flow_time")
        .unit("min")
        .within(0, 100);
    table
        .at(692, Working)
        .add(U16, "burst_threshold")
        .unit("%")
        .within(0, 100);
    table
        .at(694, Working)
        .add(U16, "leak_threshold")
        .unit("‰")
        .within(0, 10)
        .at(696, Working)
        .add(U16, "leak_time")
        .unit("days")
        .within(0, 7);
    table
        .at(700, Working)
        .add(U16, "battery_low_voltage")
        .unit("mV")
        .at(702, ReadOnly)
        .add(U16, "battery_failure_voltage")
        .unit("mV");
    table
        .at(704, Working)
        .add(U16, "battery_low_capacity")
        .unit("%")
        .within(0, 100);
    table
        .at(720, Working)
        .add(U16, "zero_flow_on_magnet")
        .choices(SWITCH)
        .at(900, ReadOnly)
        .add(U32, "raw_event_flags event_flags")
        .volatile();
    table
        .at(920, Working)
        .add(U32, "events_off_mask")
        .at(935, Working)
        .add(U32, "output1_event_mask")
        .at(938, Working)
        .add(U32, "output2_event_mask");
    table
});
