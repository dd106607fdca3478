//! The settings that the meter shows over the line. None can be changed there.

use serde_json::{Value, json};

use super::elements::Measure::{Energy, Mass, Pressure, Temperature, Volume};
use super::nameplate::{Firmware, Nameplate};
use super::properties::{ADDITIONAL_INPUT_UNIT, ENERGY_UNIT, PRESSURE_UNIT, Properties};
use super::protocol::{ACTIVE_DATABASE, DATA, Dialect, NAMEPLATE, OUTPUTS, ValueType};
use crate::drivers::decode::raw::ByteOrder;
use crate::drivers::error::{Refusal, Result};
use crate::drivers::settings_table::row::{SettingRow, part_of};
use crate::drivers::settings_table::table::SettingsTable;
use crate::link::Port;

pub static TABLE: SettingsTable = SettingsTable::of(
    ByteOrder::Little,
    &[
        part_of(ACTIVE_DATABASE, "active_database"),
        part_of(OUTPUTS, "output1").volatile(),
        part_of(OUTPUTS, "output2").volatile(),
        part_of(NAMEPLATE, "firmware"),
        part_of(NAMEPLATE, "system1_scheme"),
        part_of(NAMEPLATE, "system1_third_pipe_use"),
        part_of(NAMEPLATE, "system1_t5_use"),
        part_of(NAMEPLATE, "system2_scheme"),
        part_of(NAMEPLATE, "system2_third_pipe_use"),
        part_of(NAMEPLATE, "system2_t5_use"),
        part_of(NAMEPLATE, "subscriber_id"),
        part_of(NAMEPLATE, "address"),
        part_of(NAMEPLATE, "report_day"),
        part_of(NAMEPLATE, "model"),
        part_of(DATA, "energy_unit"),
        part_of(DATA, "pressure_unit"),
        part_of(DATA, "additional_input_unit"),
        part_of(DATA, "temperature_decimals"),
        part_of(DATA, "pressure_decimals"),
        part_of(DATA, "system1_volume_decimals"),
        part_of(DATA, "system1_mass_decimals"),
        part_of(DATA, "system1_energy_decimals"),
        part_of(DATA, "system2_volume_decimals"),
        part_of(DATA, "system2_mass_decimals"),
        part_of(DATA, "system2_energy_decimals"),
    ],
);

/// `rows` all lie at one register. Those that this meter lacks are null.
pub async fn read(
    dialect: &Dialect,
    port: &mut dyn Port,
    firmware: Firmware,
    rows: &[SettingRow],
) -> Result<Vec<Value>> {
    // A number of the active database needs it (4.10), and it lets a late reply to a read pass.
    dialect.choose_type(port, ValueType::Current).await?;
    let parts = match rows.first().map(|row| row.register) {
        Some(ACTIVE_DATABASE) if firmware >= Firmware::WITH_TWO_DATABASES => {
            let data = dialect.read(port, ACTIVE_DATABASE, 1).await.optional()?;
            of_database(&data.unwrap_or_default())
        }
        Some(OUTPUTS) if firmware >= Firmware::WITH_OUTPUTS => {
            let data = dialect.read(port, OUTPUTS, 0).await.optional()?;
            of_outputs(&data.unwrap_or_default())
        }
        Some(NAMEPLATE) => {
            of_nameplate(&Nameplate::parse(&dialect.read(port, NAMEPLATE, 0).await?)?)
        }
        Some(DATA) => of_properties(&Properties::read(dialect, port).await?),
        _ => Value::Null,
    };
    Ok(rows.iter().map(|row| parts[row.name].clone()).collect())
}

/// The meter counts its two databases of settings from 0, and its display from 1.
pub fn of_database(data: &[u8]) -> Value {
    json!({"active_database": data.first().map(|index| u16::from(*index) + 1)})
}

pub fn of_outputs(data: &[u8]) -> Value {
    let state = |output: usize| {
        data.get(output)
            .map(|state| if *state == 0 { "off" } else { "on" })
    };
    json!({"output1": state(0), "output2": state(1)})
}

pub fn of_nameplate(nameplate: &Nameplate) -> Value {
    let [first, second] = nameplate.schemes;
    json!({
        "firmware": nameplate.firmware.to_string(),
        "system1_scheme": first.number,
        "system1_third_pipe_use": first.third_pipe_use,
        "system1_t5_use": first.t5_use,
        "system2_scheme": second.number,
        "system2_third_pipe_use": second.third_pipe_use,
        "system2_t5_use": second.t5_use,
        "subscriber_id": nameplate.subscriber_id,
        "address": nameplate.address,
        "report_day": nameplate.report_day,
        "model": nameplate.model,
    })
}

fn of_properties(properties: &Properties) -> Value {
    json!({
        "energy_unit": properties.unit(ENERGY_UNIT),
        "pressure_unit": properties.unit(PRESSURE_UNIT),
        "additional_input_unit": properties.unit(ADDITIONAL_INPUT_UNIT),
        "temperature_decimals": properties.decimals(Temperature),
        "pressure_decimals": properties.decimals(Pressure),
        "system1_volume_decimals": properties.decimals(Volume(1)),
        "system1_mass_decimals": properties.decimals(Mass(1)),
        "system1_energy_decimals": properties.decimals(Energy(1)),
        "system2_volume_decimals": properties.decimals(Volume(2)),
        "system2_mass_decimals": properties.decimals(Mass(2)),
        "system2_energy_decimals": properties.decimals(Energy(2)),
    })
}
