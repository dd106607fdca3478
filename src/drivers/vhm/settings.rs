//! The registers of blocks 0000h and 0300h, and the pulse counters (section 4.1). The meter has no
//! access levels.

use std::sync::LazyLock;

use super::setup::Model;
use crate::drivers::decode::raw::Raw::{Digits, U16, U32};
use crate::drivers::decode::raw::{ByteOrder, THOUSANDTHS};
use crate::drivers::settings_table::{Choices, SettingRow, SettingsTable, row};
use crate::model::setting::Access::{ReadOnly, Working};

const BAUDS: Choices = &[(0, "1200"), (1, "2400"), (2, "4800"), (3, "9600")];
/// The parity in the high byte, the stop bits in the low.
const FRAMES: Choices = &[
    (0x001, "8N1"),
    (0x002, "8N2"),
    (0x201, "8O1"),
    (0x202, "8O2"),
    (0x301, "8E1"),
    (0x302, "8E2"),
];
const PIPES: Choices = &[(1, "return"), (2, "supply")];
/// Section 4.7.
const PORT_MODES: Choices = &[
    (0, "off"),
    (2, "input"),
    (1, "energy_output"),
    (5, "volume_output"),
    (9, "mass_output"),
];
const AVERAGINGS: Choices = &[(0, "weighted"), (1, "arithmetic")];
const ENERGY_UNITS: Choices = &[(0, "Gcal"), (1, "GJ"), (2, "MWh")];

#[rustfmt::skip]
const GENERAL: &[SettingRow] = &[
    row(0x0000, Digits(2), "firmware_version", ReadOnly),
    row(0x0001, Digits(2), "firmware_id", ReadOnly),
    row(0x0004, Digits(6), "serial_number", ReadOnly),
    row(0x0008, Digits(2), "model_code", ReadOnly),
    row(0x0009, Digits(2), "protocol_variant", ReadOnly),
    row(0x000A, Digits(4), "firmware_build", ReadOnly),
    row(0x000C, Digits(2), "manufacturer_code", ReadOnly),
    row(0x000D, U16, "nominal_diameter", ReadOnly),
    row(0x000E, U16, "nominal_flow", ReadOnly),
    row(0x000F, U16, "generation", ReadOnly),
    row(0x0300, U16, "address", Working).within(1.0, 247.0).moves_meter(),
    row(0x0301, U16, "baud", Working).choices(BAUDS).moves_meter(),
    row(0x0302, U16, "frame", Working).choices(FRAMES).moves_meter(),
    row(0x0303, U16, "report_day", Working).within(1.0, 28.0),
    row(0x0304, U16, "fitted_in", Working).choices(PIPES),
];

const TWO_PORTS: &[SettingRow] = &[
    row(0x0306, U16, "pulse1_mode", Working).choices(PORT_MODES),
    row(0x0307, U16, "pulse1_weight", Working).unit("l"),
    row(0x030A, U16, "pulse2_mode", Working).choices(PORT_MODES),
    row(0x030B, U16, "pulse2_weight", Working).unit("l"),
];

const TSU_PORTS: &[SettingRow] = &[
    row(0x0306, U16, "pulse_inputs", Working).within(0.0, 15.0),
    row(0x0307, U16, "pulse1_weight", Working).unit("l"),
    row(0x030B, U16, "pulse2_weight", Working).unit("l"),
    row(0x030E, U16, "pulse3_weight", Working).unit("l"),
    row(0x030F, U16, "pulse4_weight", Working).unit("l"),
];

#[rustfmt::skip]
const METERING: &[SettingRow] = &[
    row(0x0310, U16, "temperature_averaging", Working).choices(AVERAGINGS),
    row(0x0311, U16, "energy_unit", Working).choices(ENERGY_UNITS),
    row(0x100C, U32, "pulse1_volume", Working).scaled(THOUSANDTHS, "m³").volatile(),
    row(0x100E, U32, "pulse2_volume", Working).scaled(THOUSANDTHS, "m³").volatile(),
];

#[rustfmt::skip]
const TSU_COUNTERS: &[SettingRow] = &[
    row(0x1010, U32, "pulse3_volume", Working).scaled(THOUSANDTHS, "m³").volatile(),
    row(0x1012, U32, "pulse4_volume", Working).scaled(THOUSANDTHS, "m³").volatile(),
];

static OF_TSU: LazyLock<SettingsTable> =
    LazyLock::new(|| join(&[GENERAL, TSU_PORTS, METERING, TSU_COUNTERS]));
static OF_OTHERS: LazyLock<SettingsTable> = LazyLock::new(|| join(&[GENERAL, TWO_PORTS, METERING]));

fn join(parts: &[&[SettingRow]]) -> SettingsTable {
    SettingsTable::of(ByteOrder::Little, parts.concat().leak())
}

pub fn table_of(model: Model) -> &'static SettingsTable {
    match model {
        Model::Tsu => &OF_TSU,
        Model::VhmT | Model::Gefest | Model::Unlisted => &OF_OTHERS,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The order of the rows is checked only as a table is joined.
    #[test]
    fn the_parts_of_each_table_join_in_order() {
        assert_eq!(table_of(Model::Tsu).rows().len(), 26);
        assert_eq!(table_of(Model::VhmT).rows().len(), 23);
    }
}
