//! The input registers.

use super::words::*;
use crate::drivers::decode::field::{point, vendor, word};
use crate::drivers::decode::raw::Raw::*;
use crate::drivers::decode::raw::{ByteOrder, HUNDREDTHS, MINUTES, THOUSANDTHS};
use crate::drivers::decode::register_table::RegisterTable;
use crate::drivers::tvk_tmk::registers::FIRST_INPUT;
use crate::drivers::tvk_tmk::words::*;
use crate::model::Point;

#[rustfmt::skip]
pub static INPUTS: RegisterTable = RegisterTable::new(ByteOrder::Big, FIRST_INPUT as usize, &[
    // The meter's state
    word(30001, Low, MODE),
    word(30002, Low, START_YEAR),
    word(30003, Low, START_MONTH),
    word(30004, Low, START_DAY),
    word(30005, Low, START_HOUR),
    word(30006, Low, START_MINUTE),
    word(30007, Low, START_SECOND),
    vendor(30008, Low, "archive_reset_timeout"),
    point(30009, U32, Point::METER_RUN_TIME).per(MINUTES),
    point(30011, U32, Point::METER_OFF_TIME).per(MINUTES),
    point(30013, I16, Point::COLD_WATER_TEMPERATURE).per(HUNDREDTHS),
    point(30014, U16, Point::COLD_WATER_PRESSURE).per(THOUSANDTHS),
    word(30015, U16, HARDWARE_FLAGS),
    vendor(30016, U16, "external_event_flags"),
    vendor(30017, U16, "output_flags"),

    // Totals
    point(30018, Total, Point::energy(1)),
    point(30022, Total, Point::energy(2)),
    point(30026, Total, Point::mass(1)),
    point(30030, Total, Point::mass(2)),
    point(30034, Total, Point::mass(3)),
    point(30038, Total, Point::mass(4)),
    point(30042, Total, Point::volume(1)),
    point(30046, Total, Point::volume(2)),
    point(30050, Total, Point::volume(3)),
    point(30054, Total, Point::volume(4)),
    point(30058, Total, Point::volume(5)),

    // Power and flows
    point(30062, F32, Point::power(1)),
    point(30064, F32, Point::power(2)),
    point(30066, F32, Point::mass_flow(1)),
    point(30068, F32, Point::mass_flow(2)),
    point(30070, F32, Point::mass_flow(3)),
    point(30072, F32, Point::mass_flow(4)),
    point(30074, F32, Point::volume_flow(1)),
    point(30076, F32, Point::volume_flow(2)),
    point(30078, F32, Point::volume_flow(3)),
    point(30080, F32, Point::volume_flow(4)),
    point(30082, F32, Point::volume_flow(5)),

    // Fault words
    word(30084, U32, CHANNEL_FLAGS),
    word(30086, U32, SYSTEM_FLAGS),

    // Temperatures and pressures
    point(30088, I16, Point::temperature(1)).per(HUNDREDTHS),
    point(30089, I16, Point::temperature(2)).per(HUNDREDTHS),
    point(30090, I16, Point::temperature(3)).per(HUNDREDTHS),
    point(30091, I16, Point::temperature(4)).per(HUNDREDTHS),
    point(30092, U16, Point::pressure(1)).per(THOUSANDTHS),
    point(30093, U16, Point::pressure(2)).per(THOUSANDTHS),
    point(30094, U16, Point::pressure(3)).per(THOUSANDTHS),
    point(30095, U16, Point::pressure(4)).per(THOUSANDTHS),
    point(30096, I16, Point::temperature_difference(1)).per(HUNDREDTHS),
    point(30097, I16, Point::temperature_difference(2)).per(HUNDREDTHS),

    // Timers and schemes
    point(30098, U32, Point::run_time(1)).per(MINUTES),
    point(30100, U32, Point::run_time(2)).per(MINUTES),
    vendor(30102, U32, "pipe5_run_minutes"),
    vendor(30104, U32, "event1_minutes"),
    vendor(30106, U32, "event2_minutes"),
    vendor(30108, U32, "event3_minutes"),
    vendor(30110, U32, "event4_minutes"),
    word(30112, Low, SCHEME1),
    word(30113, Low, SCHEME2),

    // The flow inputs
    vendor(30129, F32, "pipe1_pulse_frequency"),
    vendor(30131, F32, "pipe2_pulse_frequency"),
    vendor(30133, F32, "pipe3_pulse_frequency"),
    vendor(30135, F32, "pipe4_pulse_frequency"),
    vendor(30137, F32, "pipe5_pulse_frequency"),
    vendor(30139, U32, "pipe1_pulse_count"),
    vendor(30141, U32, "pipe2_pulse_count"),
    vendor(30143, U32, "pipe3_pulse_count"),
    vendor(30145, U32, "pipe4_pulse_count"),
    vendor(30147, U32, "pipe5_pulse_count"),
    vendor(30149, F32, "pipe1_sensor_flow"),
    vendor(30151, F32, "pipe2_sensor_flow"),
    vendor(30153, F32, "pipe3_sensor_flow"),
    vendor(30155, F32, "pipe4_sensor_flow"),
    vendor(30157, F32, "pipe5_sensor_flow"),
    word(30159, Low, PIPE1_FLOW_STATUS),
    word(30160, Low, PIPE2_FLOW_STATUS),
    word(30161, Low, PIPE3_FLOW_STATUS),
    word(30162, Low, PIPE4_FLOW_STATUS),
    word(30163, Low, PIPE5_FLOW_STATUS),

    // The temperature inputs
    vendor(30164, U32, "pipe1_resistance").per(THOUSANDTHS),
    vendor(30166, U32, "pipe2_resistance").per(THOUSANDTHS),
    vendor(30168, U32, "pipe3_resistance").per(THOUSANDTHS),
    vendor(30170, U32, "pipe4_resistance").per(THOUSANDTHS),
    vendor(30172, I16, "pipe1_sensor_temperature").per(HUNDREDTHS),
    vendor(30173, I16, "pipe2_sensor_temperature").per(HUNDREDTHS),
    vendor(30174, I16, "pipe3_sensor_temperature").per(HUNDREDTHS),
    vendor(30175, I16, "pipe4_sensor_temperature").per(HUNDREDTHS),
    word(30176, Low, PIPE1_TEMPERATURE_STATUS),
    word(30177, Low, PIPE2_TEMPERATURE_STATUS),
    word(30178, Low, PIPE3_TEMPERATURE_STATUS),
    word(30179, Low, PIPE4_TEMPERATURE_STATUS),

    // The pressure inputs
    vendor(30180, U16, "pipe1_pressure_current").per(THOUSANDTHS),
    vendor(30181, U16, "pipe2_pressure_current").per(THOUSANDTHS),
    vendor(30182, U16, "pipe3_pressure_current").per(THOUSANDTHS),
    vendor(30183, U16, "pipe4_pressure_current").per(THOUSANDTHS),
    vendor(30184, U16, "pipe1_sensor_pressure").per(THOUSANDTHS),
    vendor(30185, U16, "pipe2_sensor_pressure").per(THOUSANDTHS),
    vendor(30186, U16, "pipe3_sensor_pressure").per(THOUSANDTHS),
    vendor(30187, U16, "pipe4_sensor_pressure").per(THOUSANDTHS),
    word(30188, Low, PIPE1_PRESSURE_STATUS),
    word(30189, Low, PIPE2_PRESSURE_STATUS),
    word(30190, Low, PIPE3_PRESSURE_STATUS),
    word(30191, Low, PIPE4_PRESSURE_STATUS),

    // Service counters
    vendor(30192, U16, "power_reset_count"),
    vendor(30193, U16, "watchdog_reset_count"),
    vendor(30194, U16, "adc_failure_count"),
    vendor(30195, U16, "clock_failure_count"),
    vendor(30196, U16, "eeprom_recovery_count"),
    vendor(30197, U16, "eeprom_failure_count"),
    vendor(30198, U16, "dataflash_recovery_count"),
    vendor(30199, U16, "dataflash_failure_count"),
    vendor(30200, U16, "flash_failure_count"),
    vendor(30201, U16, "verification_mode_count"),
    vendor(30202, U16, "setup_mode_count"),
    vendor(30203, U16, "calibration_mode_count"),

    // The converter and the outputs
    vendor(30204, Low, "adc_cycle_done"),
    vendor(30205, U16, "pipe1_temperature_adc"),
    vendor(30206, U16, "pipe2_temperature_adc"),
    vendor(30207, U16, "pipe3_temperature_adc"),
    vendor(30208, U16, "pipe4_temperature_adc"),
    vendor(30209, U16, "pipe1_pressure_adc"),
    vendor(30210, U16, "pipe2_pressure_adc"),
    vendor(30211, U16, "pipe3_pressure_adc"),
    vendor(30212, U16, "pipe4_pressure_adc"),
    vendor(30213, U16, "internal_temperature_adc"),
    vendor(30214, U16, "zero_adc"),
    vendor(30215, F32, "output1_frequency"),
    vendor(30217, F32, "output2_frequency"),

    // GPRS
    vendor(30219, Ip, "meter_ip"),
    vendor(30221, Ip, "client_ip"),
    vendor(30223, U32, "gprs_session_received"),
    vendor(30225, U32, "gprs_session_sent"),
    vendor(30227, U32, "gprs_total_received"),
    vendor(30229, U32, "gprs_total_sent"),
]);
