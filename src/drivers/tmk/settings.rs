//! The holding registers.

use super::choices::*;
use crate::drivers::decode::raw::Raw::*;
use crate::drivers::decode::raw::{ByteOrder, HUNDREDTHS, THOUSANDTHS};
use crate::drivers::settings_table::row::{SWITCH, SettingRow};
use crate::drivers::settings_table::table::SettingsTable;
use crate::drivers::tvk_tmk::settings::{ENERGY_UNITS, SENSOR_CURVES, setting};
use crate::model::setting::Access::{Calibration, Setup, Working};

pub static TABLE: SettingsTable = SettingsTable::of(ByteOrder::Big, ROWS);

/// Of a day.
const LAST_MINUTE: f64 = 1439.0;

pub const PASSWORD_ENTRY: SettingRow = setting(40019, Text(8), "password_entry", Working).secret();

#[rustfmt::skip]
const ROWS: &[SettingRow] = &[
    // Identity, the clock and access
    setting(40001, U32, "serial_number", Setup),
    setting(40003, Low, "clock_year", Setup).within(0.0, 99.0).volatile(),
    setting(40004, Low, "clock_month", Setup).within(1.0, 12.0).volatile(),
    setting(40005, Low, "clock_day", Setup).within(1.0, 31.0).volatile(),
    setting(40006, Low, "clock_hour", Setup).within(0.0, 23.0).volatile(),
    setting(40007, Low, "clock_minute", Setup).within(0.0, 59.0).volatile(),
    setting(40008, Low, "clock_second", Setup).within(0.0, 59.0).volatile(),
    setting(40009, SignedLow, "clock_drift_correction", Setup).within(-30.0, 30.0),
    setting(40010, Low, "clear_archives", Setup).choices(SWITCH).volatile(),
    setting(40011, Text(16), "site_identifier", Setup),
    PASSWORD_ENTRY,
    setting(40023, Text(8), "password", Setup).secret(),
    setting(40027, Low, "password_required", Setup).choices(SWITCH),

    // Flow sensors
    setting(40028, F32, "pipe1_pulse_weight", Setup).unit("m³"),
    setting(40030, F32, "pipe2_pulse_weight", Setup).unit("m³"),
    setting(40032, F32, "pipe3_pulse_weight", Setup).unit("m³"),
    setting(40034, F32, "pipe4_pulse_weight", Setup).unit("m³"),
    setting(40036, F32, "pipe5_pulse_weight", Setup).unit("m³"),
    setting(40038, F32, "pipe1_contract_flow", Setup).unit("m³/h"),
    setting(40040, F32, "pipe2_contract_flow", Setup).unit("m³/h"),
    setting(40042, F32, "pipe3_contract_flow", Setup).unit("m³/h"),
    setting(40044, F32, "pipe4_contract_flow", Setup).unit("m³/h"),
    setting(40046, F32, "pipe5_contract_flow", Setup).unit("m³/h"),
    setting(40048, F32, "pipe1_upper_flow", Setup).unit("m³/h"),
    setting(40050, F32, "pipe2_upper_flow", Setup).unit("m³/h"),
    setting(40052, F32, "pipe3_upper_flow", Setup).unit("m³/h"),
    setting(40054, F32, "pipe4_upper_flow", Setup).unit("m³/h"),
    setting(40056, F32, "pipe5_upper_flow", Setup).unit("m³/h"),
    setting(40058, F32, "pipe1_lower_flow", Setup).unit("m³/h"),
    setting(40060, F32, "pipe2_lower_flow", Setup).unit("m³/h"),
    setting(40062, F32, "pipe3_lower_flow", Setup).unit("m³/h"),
    setting(40064, F32, "pipe4_lower_flow", Setup).unit("m³/h"),
    setting(40066, F32, "pipe5_lower_flow", Setup).unit("m³/h"),
    setting(40068, F32, "pipe1_minimum_flow", Setup).unit("m³/h"),
    setting(40070, F32, "pipe2_minimum_flow", Setup).unit("m³/h"),
    setting(40072, F32, "pipe3_minimum_flow", Setup).unit("m³/h"),
    setting(40074, F32, "pipe4_minimum_flow", Setup).unit("m³/h"),
    setting(40076, F32, "pipe5_minimum_flow", Setup).unit("m³/h"),
    setting(40078, U32, "pipe1_flow_sensor_serial", Setup),
    setting(40080, U32, "pipe2_flow_sensor_serial", Setup),
    setting(40082, U32, "pipe3_flow_sensor_serial", Setup),
    setting(40084, U32, "pipe4_flow_sensor_serial", Setup),
    setting(40086, U32, "pipe5_flow_sensor_serial", Setup),
    setting(40088, Low, "line_test_pipes", Setup),
    setting(40089, Low, "power_monitoring", Setup),
    setting(40090, Low, "input_polarity", Setup),

    // Temperature sensors
    setting(40091, Low, "pipe1_temperature_sensor", Setup).choices(SENSOR_CURVES),
    setting(40092, Low, "pipe2_temperature_sensor", Setup).choices(SENSOR_CURVES),
    setting(40093, Low, "pipe3_temperature_sensor", Setup).choices(SENSOR_CURVES),
    setting(40094, Low, "pipe4_temperature_sensor", Setup).choices(SENSOR_CURVES),
    setting(40095, I16, "pipe1_contract_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40096, I16, "pipe2_contract_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40097, I16, "pipe3_contract_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40098, I16, "pipe4_contract_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40099, I16, "pipe1_upper_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40100, I16, "pipe2_upper_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40101, I16, "pipe3_upper_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40102, I16, "pipe4_upper_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40103, I16, "pipe1_lower_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40104, I16, "pipe2_lower_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40105, I16, "pipe3_lower_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),
    setting(40106, I16, "pipe4_lower_temperature", Setup)
        .scaled(HUNDREDTHS, "°C").within(0.0, 150.0),

    // Pressure sensors
    setting(40107, Low, "pipe1_pressure_sensor_range", Setup)
        .unit("kgf/cm2").choices(PRESSURE_RANGES),
    setting(40108, Low, "pipe2_pressure_sensor_range", Setup)
        .unit("kgf/cm2").choices(PRESSURE_RANGES),
    setting(40109, Low, "pipe3_pressure_sensor_range", Setup)
        .unit("kgf/cm2").choices(PRESSURE_RANGES),
    setting(40110, Low, "pipe4_pressure_sensor_range", Setup)
        .unit("kgf/cm2").choices(PRESSURE_RANGES),
    setting(40111, Low, "pipe1_pressure_sensor_current", Setup).unit("mA").choices(CURRENT_RANGES),
    setting(40112, Low, "pipe2_pressure_sensor_current", Setup).unit("mA").choices(CURRENT_RANGES),
    setting(40113, Low, "pipe3_pressure_sensor_current", Setup).unit("mA").choices(CURRENT_RANGES),
    setting(40114, Low, "pipe4_pressure_sensor_current", Setup).unit("mA").choices(CURRENT_RANGES),
    setting(40115, U16, "pipe1_contract_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40116, U16, "pipe2_contract_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40117, U16, "pipe3_contract_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40118, U16, "pipe4_contract_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40119, U16, "pipe1_upper_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40120, U16, "pipe2_upper_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40121, U16, "pipe3_upper_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40122, U16, "pipe4_upper_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40123, U16, "pipe1_lower_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40124, U16, "pipe2_lower_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40125, U16, "pipe3_lower_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),
    setting(40126, U16, "pipe4_lower_pressure", Setup)
        .scaled(THOUSANDTHS, "kgf/cm2").within(0.0, 25.0),

    // Service and calibration
    setting(40127, Low, "reset_service_counters", Working).choices(SERVICE_COUNTERS).volatile(),
    setting(40128, U32, "coefficient_at_100", Calibration),
    setting(40130, U32, "coefficient_bt_100", Calibration),
    setting(40132, U32, "coefficient_at_500", Calibration),
    setting(40134, U32, "coefficient_bt_500", Calibration),
    setting(40136, U16, "coefficient_ap_1", Calibration),
    setting(40137, U16, "coefficient_ap_2", Calibration),
    setting(40138, U16, "coefficient_ap_3", Calibration),
    setting(40139, U16, "coefficient_ap_4", Calibration),

    // Metering
    setting(40140, Low, "energy_unit", Setup).choices(ENERGY_UNITS),
    setting(40141, I16, "summer_cold_water_temperature", Setup).scaled(HUNDREDTHS, "°C"),
    setting(40142, I16, "winter_cold_water_temperature", Setup).scaled(HUNDREDTHS, "°C"),
    setting(40143, Low, "summer_cold_water_pressure", Setup),
    setting(40144, Low, "winter_cold_water_pressure", Setup),
    setting(40145, Low, "report_day", Setup),
    setting(40146, Low, "archive_recovery", Setup).choices(SWITCH),
    setting(40147, Low, "season", Setup).choices(SEASONS),
    setting(40148, Low, "season_change", Setup).choices(SWITCH),
    setting(40149, Low, "summer_start_day", Setup).within(1.0, 31.0),
    setting(40150, Low, "summer_start_month", Setup).within(1.0, 12.0),
    setting(40151, Low, "winter_start_day", Setup).within(1.0, 31.0),
    setting(40152, Low, "winter_start_month", Setup).within(1.0, 12.0),
    setting(40153, Low, "system1_scheme", Setup).within(0.0, 26.0),
    setting(40154, Low, "system2_scheme", Setup).within(0.0, 23.0),
    setting(40155, Low, "pipe5_in_use", Setup).choices(SWITCH),
    setting(40156, F32, "system1_contract_power", Setup),
    setting(40158, F32, "system2_contract_power", Setup),
    setting(40160, I16, "minimum_temperature_difference", Setup).scaled(HUNDREDTHS, "°C"),
    setting(40161, F32, "imbalance_factor", Setup).within(1.0, 1.04),
    setting(40163, Low, "external_event1_mask", Setup),
    setting(40164, Low, "external_event2_mask", Setup),
    setting(40165, U32, "further_settings", Setup),

    // The reactions to the bits of the channel word
    setting(40167, Low, "pipe1_on_flow_sensor_failure", Setup).choices(REACTIONS),
    setting(40168, Low, "pipe2_on_flow_sensor_failure", Setup).choices(REACTIONS),
    setting(40169, Low, "pipe3_on_flow_sensor_failure", Setup).choices(REACTIONS),
    setting(40170, Low, "pipe4_on_flow_sensor_failure", Setup).choices(REACTIONS),
    setting(40171, Low, "pipe1_on_flow_above_upper_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40172, Low, "pipe2_on_flow_above_upper_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40173, Low, "pipe3_on_flow_above_upper_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40174, Low, "pipe4_on_flow_above_upper_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40175, Low, "pipe1_on_flow_below_lower_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40176, Low, "pipe2_on_flow_below_lower_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40177, Low, "pipe3_on_flow_below_lower_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40178, Low, "pipe4_on_flow_below_lower_limit", Setup).choices(LIMIT_REACTIONS),
    setting(40179, Low, "pipe1_on_flow_below_minimum", Setup).choices(REACTIONS),
    setting(40180, Low, "pipe2_on_flow_below_minimum", Setup).choices(REACTIONS),
    setting(40181, Low, "pipe3_on_flow_below_minimum", Setup).choices(REACTIONS),
    setting(40182, Low, "pipe4_on_flow_below_minimum", Setup).choices(REACTIONS),
    setting(40183, Low, "pipe1_on_temperature_sensor_failure", Setup).choices(REACTIONS),
    setting(40184, Low, "pipe2_on_temperature_sensor_failure", Setup).choices(REACTIONS),
    setting(40185, Low, "pipe3_on_temperature_sensor_failure", Setup).choices(REACTIONS),
    setting(40186, Low, "pipe4_on_temperature_sensor_failure", Setup).choices(REACTIONS),
    setting(40187, Low, "pipe1_on_temperature_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40188, Low, "pipe2_on_temperature_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40189, Low, "pipe3_on_temperature_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40190, Low, "pipe4_on_temperature_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40191, Low, "pipe1_on_pressure_sensor_failure", Setup).choices(REACTIONS),
    setting(40192, Low, "pipe2_on_pressure_sensor_failure", Setup).choices(REACTIONS),
    setting(40193, Low, "pipe3_on_pressure_sensor_failure", Setup).choices(REACTIONS),
    setting(40194, Low, "pipe4_on_pressure_sensor_failure", Setup).choices(REACTIONS),
    setting(40195, Low, "pipe1_on_pressure_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40196, Low, "pipe2_on_pressure_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40197, Low, "pipe3_on_pressure_out_of_range", Setup).choices(LIMIT_REACTIONS),
    setting(40198, Low, "pipe4_on_pressure_out_of_range", Setup).choices(LIMIT_REACTIONS),

    // The reactions to the bits of the system word
    setting(40199, Low, "on_external_event1", Setup).choices(SYSTEM_REACTIONS),
    setting(40200, Low, "on_external_event2", Setup).choices(SYSTEM_REACTIONS),
    setting(40201, Low, "pipe1_on_temperature_below_cold_water", Setup).choices(SYSTEM_REACTIONS),
    setting(40202, Low, "pipe2_on_temperature_below_cold_water", Setup).choices(SYSTEM_REACTIONS),
    setting(40203, Low, "pipe3_on_temperature_below_cold_water", Setup).choices(SYSTEM_REACTIONS),
    setting(40204, Low, "pipe4_on_temperature_below_cold_water", Setup).choices(SYSTEM_REACTIONS),
    setting(40205, Low, "system1_on_negative_temperature_difference", Setup)
        .choices(SYSTEM_REACTIONS),
    setting(40206, Low, "system1_on_low_temperature_difference", Setup).choices(SYSTEM_REACTIONS),
    setting(40207, Low, "system2_on_negative_temperature_difference", Setup)
        .choices(SYSTEM_REACTIONS),
    setting(40208, Low, "system2_on_low_temperature_difference", Setup).choices(SYSTEM_REACTIONS),
    setting(40209, Low, "system1_on_return_flow_higher", Setup).choices(IMBALANCE_REACTIONS),
    setting(40210, Low, "system1_on_return_flow_too_high", Setup).choices(SYSTEM_REACTIONS),
    setting(40211, Low, "system1_on_supply_flow_higher", Setup).choices(IMBALANCE_REACTIONS),
    setting(40212, Low, "system1_on_supply_flow_too_high", Setup).choices(SYSTEM_REACTIONS),
    setting(40213, Low, "system2_on_return_flow_higher", Setup).choices(IMBALANCE_REACTIONS),
    setting(40214, Low, "system2_on_return_flow_too_high", Setup).choices(SYSTEM_REACTIONS),
    setting(40215, Low, "system2_on_supply_flow_higher", Setup).choices(IMBALANCE_REACTIONS),
    setting(40216, Low, "system2_on_supply_flow_too_high", Setup).choices(SYSTEM_REACTIONS),
    setting(40217, Low, "pipe5_on_flow_sensor_failure", Setup).choices(PIPE5_REACTIONS),
    setting(40218, Low, "pipe5_on_flow_above_upper_limit", Setup).choices(PIPE5_LIMIT_REACTIONS),
    setting(40219, Low, "pipe5_on_flow_below_lower_limit", Setup).choices(PIPE5_LIMIT_REACTIONS),
    setting(40220, Low, "pipe5_on_flow_below_minimum", Setup).choices(PIPE5_REACTIONS),

    // Programmable events
    setting(40221, U32, "event1_channel_mask", Setup),
    setting(40223, U32, "event1_system_mask", Setup),
    setting(40225, U32, "event2_channel_mask", Setup),
    setting(40227, U32, "event2_system_mask", Setup),
    setting(40229, U32, "event3_channel_mask", Setup),
    setting(40231, U32, "event3_system_mask", Setup),
    setting(40233, U32, "event4_channel_mask", Setup),
    setting(40235, U32, "event4_system_mask", Setup),

    // The ports, the modem and the flow filter
    setting(40237, Low, "port1_address", Working).within(1.0, 255.0).moves_meter(),
    setting(40238, Low, "port1_mode", Working).choices(PORT_MODES).moves_meter(),
    setting(40239, Low, "port1_extra_timeout", Working),
    setting(40240, Low, "port2_address", Working).within(1.0, 255.0).moves_meter(),
    setting(40241, Low, "port2_extra_timeout", Working),
    setting(40242, Text(40), "modem_init_string", Working),
    setting(40262, Low, "rings", Working),
    setting(40263, U16, "line_seize_time", Working).unit("min").within(0.0, LAST_MINUTE),
    setting(40264, U16, "line_release_time", Working).unit("min").within(0.0, LAST_MINUTE),
    setting(40265, Low, "flow_filter_depth", Working).within(1.0, 16.0),
    setting(40266, F32, "flow_filter_reset_factor", Working).within(1.05, 100.0),

    // The outputs
    setting(40268, Low, "output_state", Setup).volatile(),
    setting(40269, Low, "output_polarity", Setup),
    setting(40270, Low, "output1_mode", Setup).choices(OUTPUT_MODES),
    setting(40271, Low, "output2_mode", Setup).choices(OUTPUT_MODES),
    setting(40272, Low, "output3_mode", Setup).choices(OUTPUT3_MODES),
    setting(40273, U16, "output_hardware_mask", Setup),
    setting(40274, Low, "output_external_event_mask", Setup),
    setting(40275, U32, "output_channel_mask", Setup),
    setting(40277, U32, "output_system_mask", Setup),
    setting(40279, U32, "condition1_formula", Setup),
    setting(40281, F32, "condition1_factor", Setup),
    setting(40283, U32, "condition2_formula", Setup),
    setting(40285, F32, "condition2_factor", Setup),
    setting(40287, U32, "frequency1_formula", Setup),
    setting(40289, F32, "frequency1_factor1", Setup),
    setting(40291, F32, "frequency1_factor2", Setup),
    setting(40293, U32, "frequency2_formula", Setup),
    setting(40295, F32, "frequency2_factor1", Setup),
    setting(40297, F32, "frequency2_factor2", Setup),

    // GPRS
    setting(40299, Text(20), "gprs_apn", Working),
    setting(40309, Text(16), "gprs_number", Working),
    setting(40317, Text(16), "gprs_login", Working),
    setting(40325, Text(16), "gprs_password", Working).secret(),
    setting(40333, Ip, "server_ip", Working),
    setting(40335, U16, "server_port", Working),
    setting(40336, U16, "client_port", Working),
    setting(40337, U16, "udp_keep_interval", Working),
    setting(40338, U16, "udp_keep_attempts", Working),
    setting(40339, U16, "answer_any_address", Working),
    setting(40340, U16, "schedule", Working).choices(SCHEDULES),
    setting(40341, U16, "schedule_weekdays", Working).within(0.0, 127.0),
    setting(40342, U32, "schedule_days", Working),
    setting(40344, U16, "schedule_window_start", Working).unit("min").within(0.0, LAST_MINUTE),
    setting(40345, U16, "schedule_window_end", Working).unit("min").within(0.0, LAST_MINUTE),
    setting(40346, U16, "schedule_interval", Working),
    setting(40347, U16, "call_hardware_mask", Working),
    setting(40348, Low, "call_external_event_mask", Working),
    setting(40349, U32, "call_channel_mask", Working),
    setting(40351, U32, "call_system_mask", Working),
    setting(40353, U16, "incoming_call_trigger", Working),
    setting(40354, Low, "modem_watchdog_interval", Working),
    setting(40355, Low, "modem_reset_output", Working).choices(RESET_OUTPUTS),
];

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
