//! The registers of blocks 0000h and 0300h, and the pulse counters (section 4.1). The meter has no access levels.

use std::sync::LazyLock;

use crate::drivers::decode::layout::THOUSANDTHS;
use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::settings_table::{Choices, SettingsTable};
use crate::model::setting::Access::*;

const FRAMES: Choices = &[
    (0x001, "8N1"),
    (0x002, "8N2"),
    (0x201, "8O1"),
    (0x202, "8O2"),
    (0x301, "8E1"),
    (0x302, "8E2"),
];
const PORT_MODES: Choices = &[
    (0, "off"),
    (2, "input"),
    (1, "energy_output"),
    (5, "volume_output"),
    (9, "mass_output"),
];

pub static OF_TSU: LazyLock<SettingsTable> = LazyLock::new(|| table(true));
pub static OF_OTHERS: LazyLock<SettingsTable> = LazyLock::new(|| table(false));

fn table(tsu: bool) -> SettingsTable {
    let mut table = SettingsTable::new(ByteOrder::Little, 0);
    table
        .at(0x0000, ReadOnly)
        .add(Digits(2), "firmware_version firmware_id")
        .at(0x0004, ReadOnly)
        .add(Digits(6), "serial_number");
    table
        .at(0x0008, ReadOnly)
        .add(Digits(2), "model_code protocol_variant")
        .add(Digits(4), "firmware_build");
    table
        .add(Digits(2), "manufacturer_code")
        .add(U16, "nominal_diameter nominal_flow generation");
    table
        .at(0x0300, Working)
        .add(U16, "address")
        .within(1, 247)
        .moves_meter();
    table
        .add(U16, "baud")
        .choices(&[(0, "1200"), (1, "2400"), (2, "4800"), (3, "9600")])
        .moves_meter();
    table
        .add(U16, "frame")
        .choices(FRAMES)
        .moves_meter()
        .add(U16, "report_day")
        .within(1, 28);
    table
        .add(U16, "fitted_in")
        .choices(&[(1, "return"), (2, "supply")])
        .at(0x0306, Working);
    if tsu {
        table
            .add(U16, "pulse_inputs")
            .within(0, 15)
            .add(U16, "pulse1_weight")
            .unit("l");
        table
            .at(0x030B, Working)
            .add(U16, "pulse2_weight")
            .unit("l")
            .at(0x030E, Working)
            .add(U16, "pulse3_weight pulse4_weight")
            .unit("l");
    } else {
        for (port, register) in [("pulse1", 0x0306), ("pulse2", 0x030A)] {
            table
                .at(register, Working)
                .group(U16, port, "mode")
                .choices(PORT_MODES)
                .group(U16, port, "weight")
                .unit("l");
        }
    }
    table
        .at(0x0310, Working)
        .add(U16, "temperature_averaging")
        .choices(&[(0, "weighted"), (1, "arithmetic")]);
    table
        .add(U16, "energy_unit")
        .choices(&[(0, "Gcal"), (1, "GJ"), (2, "MWh")]);
    table
        .at(0x100C, Working)
        .numbered(U32, if tsu { 4 } else { 2 }, "pulse#_volume")
        .scaled(THOUSANDTHS, "m³")
        .volatile();
    table
}
