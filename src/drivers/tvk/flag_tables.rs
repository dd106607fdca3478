//! The bits of the fault words (section 7).

use crate::drivers::decode::flags::{Flag, flag};
use crate::model::Alarm::*;

// The flags that bear on the quality of values.
pub const FLOW_SENSOR_FAILED: Flag = flag(0, "flow_sensor_failed").raising(FlowSensorFault);
pub const TEMPERATURE_SENSOR_FAILED: Flag =
    flag(5, "temperature_sensor_failed").raising(TemperatureSensorFault);
pub const PRESSURE_SENSOR_FAILED: Flag =
    flag(7, "pressure_sensor_failed").raising(PressureSensorFault);
pub const EMPTY_PIPE: Flag = flag(1, "empty_pipe").raising(EmptyPipe);
pub const FLOW_BELOW_CUTOFF: Flag = flag(2, "flow_below_cutoff").raising(FlowLow);
pub const FLOW_BELOW_MINIMUM: Flag = flag(3, "flow_below_minimum").raising(FlowLow);
pub const FLOW_ABOVE_MAXIMUM: Flag = flag(4, "flow_above_maximum").raising(FlowHigh);
pub const TEMPERATURE_OUT_OF_RANGE: Flag =
    flag(6, "temperature_out_of_range").raising(TemperatureOutOfRange);
pub const ADC_FAILED: Flag = flag(3, "adc_failed").raising(HardwareFault);
pub const TOTALS_STORAGE_FAILED: Flag = flag(5, "totals_storage_failed").raising(HardwareFault);
pub const CONTRACT_POWER: Flag = flag(13, "contract_power");

/// Section 7.1.
#[rustfmt::skip]
pub const HARDWARE: &[Flag] = &[
    flag(0, "firmware_checksum_failed").raising(HardwareFault),
    flag(1, "dataflash_failed").raising(HardwareFault),
    flag(2, "sram_failed").raising(HardwareFault),
    ADC_FAILED,
    flag(4, "clock_failed").raising(HardwareFault),
    TOTALS_STORAGE_FAILED,
    flag(6, "settings_storage_failed").raising(HardwareFault),
    flag(7, "archive_write_failed").raising(HardwareFault),
    flag(8, "totals_restored"),
    flag(9, "settings_restored"),
    flag(10, "archive_record_skipped"),
    flag(11, "watchdog_reset"),
    flag(12, "power_loss_reset").raising(PowerLost),
    flag(13, "battery_low").raising(BatteryLow),
];

/// Section 7.2.
#[rustfmt::skip]
pub const MODES: &[Flag] = &[
    flag(0, "input_uv1"),
    flag(1, "input_uv2"),
    flag(2, "input_uv3"),
    flag(3, "input_uv4"),
    flag(4, "input_uv5"),
    flag(5, "input_uv6"),
    flag(6, "input_in"),
    flag(7, "output_out"),
    flag(8, "verification_mode").raising(ServiceMode),
    flag(9, "setup_mode").raising(ServiceMode),
    flag(10, "calibration_mode").raising(ServiceMode),
    flag(11, "clock_corrected").raising(ClockChanged),
    flag(12, "summer_period"),
    flag(13, "on_battery").raising(PowerLost),
];

/// Section 7.3.
#[rustfmt::skip]
pub const PIPE: &[Flag] = &[
    FLOW_SENSOR_FAILED,
    EMPTY_PIPE,
    FLOW_BELOW_CUTOFF,
    FLOW_BELOW_MINIMUM,
    FLOW_ABOVE_MAXIMUM,
    TEMPERATURE_SENSOR_FAILED,
    TEMPERATURE_OUT_OF_RANGE,
    PRESSURE_SENSOR_FAILED,
];

/// Section 7.4.
#[rustfmt::skip]
pub const SYSTEM: &[Flag] = &[
    flag(0, "energy_negative"),
    flag(1, "pressure_difference_low"),
    flag(2, "temperature_difference_negative").raising(TemperatureDifferenceLow),
    flag(3, "temperature_difference_low").raising(TemperatureDifferenceLow),
    flag(4, "return_flow_higher_within_tolerance"),
    flag(5, "return_flow_too_high").raising(FlowImbalance),
    flag(6, "supply_flow_higher_within_tolerance"),
    flag(7, "supply_flow_too_high").raising(FlowImbalance),
    flag(12, "power_lost").raising(PowerLost),
    CONTRACT_POWER,
    flag(14, "metering_stopped").raising(MeteringStopped),
];
