//! The holding registers (section 5).

use std::sync::LazyLock;

use super::live::PER_MPA;
use crate::drivers::decode::layout::{HUNDREDTHS, SYSTEMS};
use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::settings_table::{Choices, SWITCH, SettingsTable};
use crate::drivers::tvk_tmk::{SENSOR_CURVES, clock_rows};
use crate::model::setting::Access::*;

const BAUD_RATES: Choices = &[
    (0, "1200"),
    (1, "2400"),
    (2, "4800"),
    (3, "9600"),
    (4, "19200"),
    (5, "38400"),
    (6, "57600"),
    (7, "115200"),
];

pub static TABLE: LazyLock<SettingsTable> = LazyLock::new(|| {
    // Reserves are listed, so a read may pass over them.
    let mut table = SettingsTable::new(ByteOrder::Big, 16);
    general(&mut table);
    metering(&mut table);
    sensors(&mut table);
    communication(&mut table);
    signals(&mut table);
    table
});

fn general(table: &mut SettingsTable) {
    clock_rows(table.at(0, Setup));
    table
        .add(SignedLow, "clock_drift_correction")
        .unit("s/day")
        .within(-30, 30);
    table
        .add(Low, "clock_correction_limit")
        .unit("min/h")
        .within(0, 30);
    table
        .add(Low, "summer_time_switch")
        .choices(SWITCH)
        .add(Low, "clear_archives")
        .choices(SWITCH)
        .volatile();
    table
        .at(10, Working)
        .add(Text(8), "password_entry")
        .secret();
    table
        .at(14, Setup)
        .add(Text(8), "password")
        .secret()
        .add(Low, "password_required settings_locked")
        .choices(SWITCH);
    table.at(36, Calibration).add(U32, "serial_number");
    table
        .add(U32, "coefficient_at_100")
        .add(I32, "coefficient_bt_100")
        .add(U32, "coefficient_at_500")
        .add(I32, "coefficient_bt_500");
    for pipe in 1..=6 {
        table
            .add(U16, &format!("coefficient_ap_{pipe}"))
            .add(I16, &format!("coefficient_bp_{pipe}"));
    }
    table
        .at(74, Calibration)
        .add(Low, "frequency_output demo_mode accelerated_mode")
        .choices(SWITCH)
        .add(U16, "display_calibration");
}

fn metering(table: &mut SettingsTable) {
    for (system, first) in SYSTEMS.into_iter().zip([78, 128]) {
        table
            .at(first, Setup)
            .group(Low, system, "scheme")
            .choices(schemes());
        table.group(
            Low,
            system,
            "air_temperature_channel control_temperature_channel stop_mode",
        );
        table
            .group(I16, system, "minimum_temperature_difference")
            .scaled(HUNDREDTHS, "°C");
        table
            .group(U16, system, "minimum_pressure_difference")
            .scaled(PER_MPA, "MPa");
        table.group(F32, system, "contract_power imbalance_factor");
        let on = format!("{system}_on");
        table.at(first + 18, Setup).group(
            Low,
            &on,
            "flow_sensor_failure control_flow_sensor_failure empty_pipe flow_below_cutoff",
        );
        table.group(
            Low,
            &on,
            "flow_below_minimum flow_above_maximum temperature_sensor_failure temperature_out_of_range",
        );
        table.group(Low, &on, "pressure_sensor_failure");
        table
            .at(first + 30, Setup)
            .group(Low, &on, "negative_energy negative_pressure_difference");
        table.group(
            Low,
            &on,
            "negative_temperature_difference low_temperature_difference power_loss",
        );
        table.group(
            Low,
            &on,
            "return_flow_higher return_flow_too_high supply_flow_higher supply_flow_too_high",
        );
        if first == 78 {
            table
                .at(125, Setup)
                .add(Low, "supply_pipes")
                .within(1, 5)
                .add(Low, "return_pipes make_up_pipes")
                .within(2, 4);
        }
    }
    table
        .at(178, Setup)
        .add(Low, "total_energy_formula")
        .add(Low, "energy_unit")
        .choices(&[(0, "Gcal"), (1, "GJ")]);
    table.add(Low, "pressure_unit_code report_day");
    table
        .add(Low, "cold_water_temperature_source")
        .choices(&[(0, "contract"), (1, "remote")]);
    table
        .add(
            I16,
            "winter_cold_water_temperature summer_cold_water_temperature",
        )
        .scaled(HUNDREDTHS, "°C");
    table.add(Low, "winter_cold_water_pressure summer_cold_water_pressure");
    table
        .at(187, Working)
        .add(I16, "remote_cold_water_temperature")
        .scaled(HUNDREDTHS, "°C");
    table
        .at(188, Setup)
        .add(Low, "season")
        .choices(&[(0, "winter"), (1, "summer")]);
    table
        .add(Low, "season_change")
        .choices(&[(0, "off"), (1, "by_date"), (2, "by_hand")]);
    for season in ["summer", "winter"] {
        table
            .group(Low, season, "start_month")
            .within(1, 12)
            .group(Low, season, "start_day")
            .within(1, 31);
    }
    table
        .at(202, Setup)
        .numbered(Low, 6, "cold_water#_mode")
        .choices(&[(0, "off"), (1, "volume"), (2, "volume_and_pressure")]);
    table.group(
        Low,
        "cold_water_on",
        "flow_sensor_failure empty_pipe flow_above_maximum flow_below_minimum flow_below_cutoff",
    );
}

/// The high nibble is the scheme's group and the low one its number.
fn schemes() -> Choices {
    static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| {
        (0..0x70)
            .map(|code| format!("{}.{}", code >> 4, code & 15))
            .collect()
    });
    static SCHEMES: LazyLock<Vec<(i64, &str)>> = LazyLock::new(|| {
        std::iter::once((0, "unused"))
            .chain((0x11..=0x64).map(|code| (code as i64, NAMES[code].as_str())))
            .collect()
    });
    &SCHEMES
}

fn sensors(table: &mut SettingsTable) {
    table
        .at(215, Setup)
        .numbered(U16, 6, "pipe#_diameter")
        .unit("mm")
        .numbered(F32, 6, "pipe#_pulse_weight")
        .unit("m³");
    for flow in ["contract", "maximum", "minimum", "cutoff"] {
        table
            .numbered(F32, 6, &format!("pipe#_{flow}_flow"))
            .unit("m³/h");
    }
    table
        .numbered(Low, 6, "pipe#_input_mode")
        .choices(&[(0, "mode_1"), (1, "mode_2")]);
    table.numbered(Low, 6, "pipe#_flow_sensor_test");
    table.choices(&[
        (0, "none"),
        (1, "line"),
        (2, "level"),
        (3, "uv_signal"),
        (4, "calculator_power"),
    ]);
    table.numbered(Low, 6, "pipe#_empty_pipe_test");
    table.choices(&[
        (0, "none"),
        (1, "uv_signal"),
        (2, "in_signal"),
        (3, "level"),
        (4, "long_pulse"),
        (5, "zero_pressure"),
    ]);
    table
        .add(Low, "flow_filter_pipes")
        .add(Low, "flow_filter_depth")
        .within(1, 4)
        .add(F32, "flow_filter_reset_factor")
        .within(1.05, 100);
    table
        .numbered(Low, 5, "pipe#_temperature_sensor")
        .choices(SENSOR_CURVES);
    table
        .numbered(I16, 5, "pipe#_contract_temperature")
        .scaled(HUNDREDTHS, "°C")
        .within(0, 180);
    for limit in ["maximum", "minimum"] {
        table
            .numbered(I16, 5, &format!("pipe#_{limit}_temperature"))
            .scaled(HUNDREDTHS, "°C")
            .within(-50, 180);
    }
    table
        .numbered(Low, 6, "pipe#_pressure_sensor_range")
        .unit("MPa")
        .choices(&[(0, "0.6"), (1, "1.0"), (2, "1.6"), (3, "2.5")]);
    table
        .numbered(U16, 6, "pipe#_contract_pressure")
        .scaled(PER_MPA, "MPa")
        .within(0, 2.5);
    table
        .add(Low, "input_mode")
        .add(Low, "input_inverted")
        .choices(SWITCH)
        .add(U16, "input_delay")
        .add(Low, "uv_inputs_inverted");
    table.at(343, Working).add(Low, "output_state").volatile();
    table
        .at(344, Setup)
        .add(Low, "output_mode")
        .choices(&[(0, "register"), (1, "signal_mask")]);
    table
        .add(Low, "output_timeout")
        .unit("s")
        .add(U16, "output_signal_mask");
}

fn communication(table: &mut SettingsTable) {
    table
        .at(355, Working)
        .add(Low, "backlight_timeout")
        .add(Low, "backlight_on_battery")
        .choices(SWITCH);
    table.add(Low, "display_timeout screen_saver screen_saver_delay");
    table.add(Low, "fault_counters_shown").choices(&[
        (0, "none"),
        (1, "times"),
        (2, "times_and_energies"),
    ]);
    table.at(364, Working);
    for port in ["port1", "port2"] {
        table
            .group(Low, port, "baud")
            .choices(BAUD_RATES)
            .moves_meter()
            .group(Low, port, "address mode")
            .moves_meter();
        table.group(Low, port, "extra_timeout");
    }
    table
        .at(376, Working)
        .add(Text(16), "site_name dispatcher_number")
        .add(U16, "sms_interval sms_signal_mask");
    table
        .at(398, Working)
        .add(Low, "answer_mode incoming_call_reaction rings")
        .add(U16, "answer_signal_mask");
    table
        .at(406, Working)
        .add(Text(22), "gprs_apn")
        .add(Text(10), "gprs_number")
        .add(Text(12), "gprs_login");
    table
        .add(Text(12), "gprs_password")
        .secret()
        .add(Low, "gprs_mode gprs_incoming_mode gprs_data_mode");
    table
        .at(441, Working)
        .add(Ip, "server_ip allowed_ip1 allowed_ip2 allowed_ip3")
        .add(U16, "remote_port local_port");
    table.add(Low, "udp_interval udp_hold");
    table
        .at(457, Working)
        .add(Low, "poll_mode retry_interval")
        .add(U16, "gprs_signal_mask");
}

fn signals(table: &mut SettingsTable) {
    table.at(464, Working);
    for signal in (1..=8).map(|number| format!("signal{number}")) {
        table
            .group(Low, &signal, "condition parameter")
            .group(U16, &signal, "mask");
    }
    for (signal, timed) in [
        ("9", false),
        ("_a", false),
        ("_b", false),
        ("_c", false),
        ("_d", true),
        ("_e", true),
        ("_f", true),
        ("_g", true),
    ] {
        let signal = &format!("signal{signal}");
        table
            .group(Low, signal, "type mask_condition mask_parameter")
            .group(U16, signal, "mask comparison parameter1");
        if timed {
            table
                .group(U16, signal, "parameter2")
                .group(F32, signal, "factor1 factor2")
                .group(U16, signal, "timer_mode");
            table
                .group(U32, signal, "timer_days")
                .group(U16, signal, "timer_on timer_off");
        } else {
            table.group(F32, signal, "factor1");
        }
    }
    for event in 1..=8 {
        table.group(Low, &format!("event{event}"), "condition signal_mask");
    }
}

#[cfg(test)]
mod tests {
    use super::TABLE;

    #[test]
    fn rows_stand_where_the_manual_numbers_them() {
        for (name, number) in [
            ("coefficient_bp_6", 40058),
            ("system1_on_supply_flow_too_high", 40117),
            ("system2_on_pressure_sensor_failure", 40155),
            ("winter_start_day", 40194),
            ("uv_inputs_inverted", 40339),
            ("port2_extra_timeout", 40372),
            ("gprs_data_mode", 40437),
            ("udp_hold", 40453),
            ("signal_d_type", 40521),
            ("event8_signal_mask", 40600),
        ] {
            assert_eq!(
                TABLE.rows()[TABLE.find(name).unwrap()].register,
                number - 40001,
                "{name}"
            );
        }
    }
}
