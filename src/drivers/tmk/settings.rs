//! The holding registers.

use std::sync::LazyLock;

use crate::drivers::decode::layout::{HUNDREDTHS, THOUSANDTHS};
use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::settings_table::{Choices, SWITCH, SettingsTable};
use crate::drivers::tvk_tmk::{SENSOR_CURVES, clock_rows};
use crate::model::setting::Access::*;

const REACTIONS: Choices = &[
    (0, "none"),
    (1, "stop"),
    (2, "stop_and_count"),
    (3, "contract_power"),
    (4, "contract_value"),
    (5, "zero"),
    (6, "limit_value"),
];
const IMBALANCE_REACTIONS: Choices = &[
    (0, "none"),
    (1, "stop"),
    (2, "stop_and_count"),
    (3, "contract_power"),
    (4, "use_mean"),
    (5, "use_return"),
    (6, "use_supply"),
];
const PIPE5_REACTIONS: Choices = &[
    (0, "none"),
    (1, "stop"),
    (2, "stop_2"),
    (3, "stop_3"),
    (4, "contract_value"),
    (5, "zero"),
    (6, "limit_value"),
];
const PRESSURE_RANGES: Choices = &[
    (0, "1.0"),
    (1, "1.6"),
    (2, "2.5"),
    (3, "4.0"),
    (4, "6.0"),
    (5, "6.3"),
    (6, "10.0"),
    (7, "16.0"),
    (8, "25.0"),
];
const OUTPUT_MODES: Choices = &[
    (0, "register"),
    (1, "masks"),
    (2, "condition1"),
    (3, "condition2"),
    (4, "frequency"),
];
const LAST_MINUTE: u16 = 1439;

pub static TABLE: LazyLock<SettingsTable> = LazyLock::new(|| {
    let mut table = SettingsTable::new(ByteOrder::Big, 0);
    sensors(&mut table);
    metering(&mut table);
    communication(&mut table);
    table
});

fn sensors(table: &mut SettingsTable) {
    clock_rows(table.at(0, Setup).add(U32, "serial_number"));
    table
        .add(SignedLow, "clock_drift_correction")
        .within(-30, 30)
        .add(Low, "clear_archives")
        .choices(SWITCH)
        .volatile();
    table
        .add(Text(16), "site_identifier")
        .at(18, Working)
        .add(Text(8), "password_entry")
        .secret();
    table
        .at(22, Setup)
        .add(Text(8), "password")
        .secret()
        .add(Low, "password_required")
        .choices(SWITCH);
    table.numbered(F32, 5, "pipe#_pulse_weight").unit("m³");
    for flow in ["contract", "upper", "lower", "minimum"] {
        table
            .numbered(F32, 5, &format!("pipe#_{flow}_flow"))
            .unit("m³/h");
    }
    table
        .numbered(U32, 5, "pipe#_flow_sensor_serial")
        .add(Low, "line_test_pipes power_monitoring input_polarity");
    table
        .numbered(Low, 4, "pipe#_temperature_sensor")
        .choices(SENSOR_CURVES);
    for level in ["contract", "upper", "lower"] {
        table
            .numbered(I16, 4, &format!("pipe#_{level}_temperature"))
            .scaled(HUNDREDTHS, "°C")
            .within(0, 150);
    }
    table
        .numbered(Low, 4, "pipe#_pressure_sensor_range")
        .unit("kgf/cm2")
        .choices(PRESSURE_RANGES);
    table
        .numbered(Low, 4, "pipe#_pressure_sensor_current")
        .unit("mA")
        .choices(&[(0, "0-5"), (1, "4-20"), (2, "0-20")]);
    for level in ["contract", "upper", "lower"] {
        table
            .numbered(U16, 4, &format!("pipe#_{level}_pressure"))
            .scaled(THOUSANDTHS, "kgf/cm2")
            .within(0, 25);
    }
    table
        .at(126, Working)
        .add(Low, "reset_service_counters")
        .volatile();
    table.choices(&[
        (0, "none"),
        (1, "pulses"),
        (2, "gprs_session"),
        (6, "gprs_totals"),
    ]);
    table
        .at(127, Calibration)
        .group(U32, "coefficient", "at_100 bt_100 at_500 bt_500")
        .numbered(U16, 4, "coefficient_ap_#");
}

/// The last reaction, the limit's own value, is only for a limit that was passed.
fn fitting(condition: &str, reactions: Choices) -> Choices {
    if condition.ends_with("_limit") || condition.ends_with("_range") {
        reactions
    } else {
        &reactions[..6]
    }
}

fn metering(table: &mut SettingsTable) {
    table
        .at(139, Setup)
        .add(Low, "energy_unit")
        .choices(&[(0, "Gcal"), (1, "GJ")]);
    table
        .add(
            I16,
            "summer_cold_water_temperature winter_cold_water_temperature",
        )
        .scaled(HUNDREDTHS, "°C");
    table
        .add(
            Low,
            "summer_cold_water_pressure winter_cold_water_pressure report_day",
        )
        .add(Low, "archive_recovery")
        .choices(SWITCH);
    table
        .add(Low, "season")
        .choices(&[(0, "summer"), (1, "winter")])
        .add(Low, "season_change")
        .choices(SWITCH);
    for season in ["summer", "winter"] {
        table
            .group(Low, season, "start_day")
            .within(1, 31)
            .group(Low, season, "start_month")
            .within(1, 12);
    }
    table
        .add(Low, "system1_scheme")
        .within(0, 26)
        .add(Low, "system2_scheme")
        .within(0, 23)
        .add(Low, "pipe5_in_use")
        .choices(SWITCH);
    table
        .numbered(F32, 2, "system#_contract_power")
        .add(I16, "minimum_temperature_difference")
        .scaled(HUNDREDTHS, "°C");
    table
        .add(F32, "imbalance_factor")
        .within(1, 1.04)
        .numbered(Low, 2, "external_event#_mask")
        .add(U32, "further_settings");
    let conditions = "flow_sensor_failure flow_above_upper_limit flow_below_lower_limit flow_below_minimum \
                      temperature_sensor_failure temperature_out_of_range pressure_sensor_failure pressure_out_of_range";
    for condition in conditions.split_whitespace() {
        table
            .numbered(Low, 4, &format!("pipe#_on_{condition}"))
            .choices(fitting(condition, REACTIONS));
    }
    let for_systems = &REACTIONS[..4];
    table
        .numbered(Low, 2, "on_external_event#")
        .choices(for_systems);
    table
        .numbered(Low, 4, "pipe#_on_temperature_below_cold_water")
        .choices(for_systems);
    for on in ["system1_on", "system2_on"] {
        table
            .group(
                Low,
                on,
                "negative_temperature_difference low_temperature_difference",
            )
            .choices(for_systems);
    }
    for on in [
        "system1_on_return_flow",
        "system1_on_supply_flow",
        "system2_on_return_flow",
        "system2_on_supply_flow",
    ] {
        table
            .group(Low, on, "higher")
            .choices(IMBALANCE_REACTIONS)
            .group(Low, on, "too_high")
            .choices(for_systems);
    }
    for condition in conditions.split_whitespace().take(4) {
        table
            .group(Low, "pipe5_on", condition)
            .choices(fitting(condition, PIPE5_REACTIONS));
    }
    for event in 1..=4 {
        table.group(U32, &format!("event{event}"), "channel_mask system_mask");
    }
}

fn communication(table: &mut SettingsTable) {
    table
        .at(236, Working)
        .add(Low, "port1_address")
        .within(1, 255)
        .moves_meter();
    table
        .add(Low, "port1_mode")
        .choices(&[(0, "rs232"), (1, "modem"), (2, "mode_2"), (3, "mode_3")])
        .moves_meter();
    table
        .add(Low, "port1_extra_timeout")
        .add(Low, "port2_address")
        .within(1, 255)
        .moves_meter()
        .add(Low, "port2_extra_timeout");
    table.add(Text(40), "modem_init_string").add(Low, "rings");
    table
        .add(U16, "line_seize_time line_release_time")
        .unit("min")
        .within(0, LAST_MINUTE);
    table
        .add(Low, "flow_filter_depth")
        .within(1, 16)
        .add(F32, "flow_filter_reset_factor")
        .within(1.05, 100);
    table
        .at(267, Setup)
        .add(Low, "output_state")
        .volatile()
        .add(Low, "output_polarity");
    table
        .numbered(Low, 2, "output#_mode")
        .choices(OUTPUT_MODES)
        .add(Low, "output3_mode")
        .choices(&OUTPUT_MODES[..4]);
    table
        .add(U16, "output_hardware_mask")
        .add(Low, "output_external_event_mask")
        .add(U32, "output_channel_mask output_system_mask");
    for condition in ["condition1", "condition2"] {
        table
            .group(U32, condition, "formula")
            .group(F32, condition, "factor");
    }
    for frequency in ["frequency1", "frequency2"] {
        table
            .group(U32, frequency, "formula")
            .group(F32, frequency, "factor1 factor2");
    }
    table
        .at(298, Working)
        .add(Text(20), "gprs_apn")
        .add(Text(16), "gprs_number gprs_login")
        .add(Text(16), "gprs_password")
        .secret();
    table.add(Ip, "server_ip").add(
        U16,
        "server_port client_port udp_keep_interval udp_keep_attempts answer_any_address",
    );
    table.add(U16, "schedule").choices(&[
        (0, "always"),
        (1, "daily"),
        (2, "weekly"),
        (3, "monthly"),
        (4, "never"),
    ]);
    table
        .add(U16, "schedule_weekdays")
        .within(0, 127)
        .add(U32, "schedule_days");
    table
        .add(U16, "schedule_window_start schedule_window_end")
        .unit("min")
        .within(0, LAST_MINUTE);
    table
        .add(U16, "schedule_interval call_hardware_mask")
        .add(Low, "call_external_event_mask");
    table
        .add(U32, "call_channel_mask call_system_mask")
        .add(U16, "incoming_call_trigger")
        .add(Low, "modem_watchdog_interval");
    table.add(Low, "modem_reset_output").choices(&[
        (0, "none"),
        (1, "output1"),
        (2, "output2"),
        (3, "output3"),
    ]);
}

#[cfg(test)]
mod tests {
    use super::TABLE;

    #[test]
    fn rows_stand_where_the_manual_numbers_them() {
        for (name, number) in [
            ("pipe4_lower_pressure", 40126),
            ("coefficient_ap_4", 40139),
            ("pipe1_on_flow_sensor_failure", 40167),
            ("pipe5_on_flow_below_minimum", 40220),
            ("event4_system_mask", 40235),
            ("flow_filter_reset_factor", 40266),
            ("frequency2_factor2", 40297),
            ("modem_reset_output", 40355),
        ] {
            assert_eq!(
                TABLE.rows()[TABLE.find(name).unwrap()].register,
                number - 40001,
                "{name}"
            );
        }
    }
}
