//! Fault words (section 7) and sensor statuses (section 4).

use super::Setup;
use crate::drivers::decode::flags::{self, Flag};
use crate::drivers::decode::layout::{PIPES, SYSTEMS, drop_points, drop_vendor_values};
use crate::model::Alarm::{self, *};
use crate::model::{Measurements, Point, Quality};

const HARDWARE: &[Flag] = &[
    Flag(0, "firmware_checksum_failed", Some(HardwareFault)),
    Flag(1, "dataflash_failed", Some(HardwareFault)),
    Flag(2, "sram_failed", Some(HardwareFault)),
    Flag(3, "adc_failed", Some(HardwareFault)),
    Flag(4, "clock_failed", Some(HardwareFault)),
    Flag(5, "totals_storage_failed", Some(HardwareFault)),
    Flag(6, "settings_storage_failed", Some(HardwareFault)),
    Flag(7, "archive_write_failed", Some(HardwareFault)),
    Flag(8, "totals_restored", None),
    Flag(9, "settings_restored", None),
    Flag(10, "archive_record_skipped", None),
    Flag(11, "watchdog_reset", None),
    Flag(12, "power_loss_reset", Some(PowerLost)),
    Flag(13, "battery_low", Some(BatteryLow)),
];

const MODES: &[Flag] = &[
    Flag(0, "input_uv1", None),
    Flag(1, "input_uv2", None),
    Flag(2, "input_uv3", None),
    Flag(3, "input_uv4", None),
    Flag(4, "input_uv5", None),
    Flag(5, "input_uv6", None),
    Flag(6, "input_in", None),
    Flag(7, "output_out", None),
    Flag(8, "verification_mode", Some(ServiceMode)),
    Flag(9, "setup_mode", Some(ServiceMode)),
    Flag(10, "calibration_mode", Some(ServiceMode)),
    Flag(11, "clock_corrected", Some(ClockChanged)),
    Flag(12, "summer_period", None),
    Flag(13, "on_battery", Some(PowerLost)),
];

const CHANNEL: &[Flag] = &[
    Flag(0, "flow_sensor_failed", Some(FlowSensorFault)),
    Flag(1, "empty_pipe", Some(EmptyPipe)),
    Flag(2, "flow_below_cutoff", Some(FlowLow)),
    Flag(3, "flow_below_minimum", Some(FlowLow)),
    Flag(4, "flow_above_maximum", Some(FlowHigh)),
    Flag(5, "temperature_sensor_failed", Some(TemperatureSensorFault)),
    Flag(6, "temperature_out_of_range", Some(TemperatureOutOfRange)),
    Flag(7, "pressure_sensor_failed", Some(PressureSensorFault)),
];

pub const CONTRACT_POWER: u32 = 13;

const SYSTEM: &[Flag] = &[
    Flag(0, "energy_negative", None),
    Flag(1, "pressure_difference_low", None),
    Flag(
        2,
        "temperature_difference_negative",
        Some(TemperatureDifferenceLow),
    ),
    Flag(
        3,
        "temperature_difference_low",
        Some(TemperatureDifferenceLow),
    ),
    Flag(4, "return_flow_higher_within_tolerance", None),
    Flag(5, "return_flow_too_high", Some(FlowImbalance)),
    Flag(6, "supply_flow_higher_within_tolerance", None),
    Flag(7, "supply_flow_too_high", Some(FlowImbalance)),
    Flag(12, "power_lost", Some(PowerLost)),
    Flag(CONTRACT_POWER, "contract_power", None),
    Flag(14, "metering_stopped", Some(MeteringStopped)),
];

struct Sensor {
    name: &'static str,
    /// Its bit in the channel's word, which is also its place in [`CHANNEL`].
    bit: usize,
    alarm: Alarm,
    /// What it measures at this moment, and what the meter counts from it.
    present: &'static [fn(usize) -> Point],
    counted: &'static [fn(usize) -> Point],
}

const SENSORS: [Sensor; 3] = [
    Sensor {
        name: "flow",
        bit: 0,
        alarm: FlowSensorFault,
        present: &[Point::volume_flow, Point::mass_flow],
        counted: &[Point::volume, Point::mass],
    },
    Sensor {
        name: "temperature",
        bit: 5,
        alarm: TemperatureSensorFault,
        present: &[Point::temperature],
        counted: &[],
    },
    Sensor {
        name: "pressure",
        bit: 7,
        alarm: PressureSensorFault,
        present: &[Point::pressure],
        counted: &[],
    },
];

const SWITCHED_OFF: u8 = 4;

/// The status of each pipe's sensors, as last read.
#[derive(Clone, Debug, Default)]
pub struct Sensors([[u8; 3]; 6]);

impl Sensors {
    pub fn update(&mut self, measurements: &Measurements) {
        for (pipe, statuses) in PIPES.iter().zip(&mut self.0) {
            for (sensor, status) in SENSORS.iter().zip(statuses) {
                let read = measurements
                    .vendor
                    .get(&format!("{pipe}_{}_status", sensor.name))
                    .and_then(|value| value.number());
                // An old fault must not outlive a refused block, but what is not fitted stays so.
                *status = read.map_or(
                    if *status == SWITCHED_OFF {
                        SWITCHED_OFF
                    } else {
                        0
                    },
                    |code| code as u8,
                );
            }
        }
    }

    fn each(&self) -> impl Iterator<Item = (usize, &'static Sensor, u8)> {
        (1..).zip(self.0).flat_map(|(pipe, statuses)| {
            SENSORS
                .iter()
                .zip(statuses)
                .map(move |(sensor, status)| (pipe, sensor, status))
        })
    }
}

pub fn drop_unused(measurements: &mut Measurements, setup: &Setup, keep_nonzero: bool) {
    for (pipe, sensor, _) in setup
        .sensors
        .each()
        .filter(|(_, _, status)| *status == SWITCHED_OFF)
    {
        let points: Vec<_> = sensor
            .present
            .iter()
            .chain(sensor.counted)
            .map(|point| point(pipe))
            .collect();
        drop_points(measurements, &points, keep_nonzero);
    }
    for (system, _) in (1..).zip(setup.systems).filter(|(_, used)| !used) {
        let points = [
            Point::energy,
            Point::heating_energy,
            Point::hot_water_energy,
            Point::run_time,
            Point::power,
        ];
        if drop_points(
            measurements,
            &points.map(|point| point(system)),
            keep_nonzero,
        ) {
            drop_points(
                measurements,
                &[
                    Point::stop_time(system),
                    Point::temperature_difference(system),
                ],
                false,
            );
            drop_vendor_values(measurements, SYSTEMS[system - 1]);
        }
    }
}

pub fn flags_of(measurements: &Measurements, channel: &str) -> u32 {
    measurements.vendor.word(&format!("{channel}_flags"))
}

pub fn decode(measurements: &mut Measurements) {
    flags::decode(
        measurements,
        flags_of(measurements, "hardware"),
        HARDWARE,
        None,
    );
    flags::decode(measurements, flags_of(measurements, "mode"), MODES, None);
    PIPES.iter().for_each(|pipe| {
        flags::decode(
            measurements,
            flags_of(measurements, pipe),
            CHANNEL,
            Some(pipe),
        )
    });
    SYSTEMS.iter().for_each(|system| {
        flags::decode(
            measurements,
            flags_of(measurements, system),
            SYSTEM,
            Some(system),
        )
    });
    if measurements.vendor.word("mode") != 0 {
        measurements.alarms.raise(ServiceMode);
    }
}

/// For live values only: a record holds what the meter stored.
pub fn degrade(measurements: &mut Measurements, sensors: &Sensors) {
    for (pipe, sensor, status) in sensors
        .each()
        .filter(|(_, _, status)| *status != SWITCHED_OFF)
    {
        if status != 0 || flags_of(measurements, PIPES[pipe - 1]) >> sensor.bit & 1 == 1 {
            measurements.flag(
                CHANNEL[sensor.bit].name,
                Some(PIPES[pipe - 1]),
                Some(sensor.alarm),
            );
            sensor.present.iter().for_each(|point| {
                measurements
                    .values
                    .degrade(point(pipe), Quality::SensorFault)
            });
        }
    }
    measurements.degrade_differences();
    for (system, name) in (1..).zip(SYSTEMS) {
        if flags_of(measurements, name) >> CONTRACT_POWER & 1 == 1 {
            measurements
                .values
                .degrade(Point::power(system), Quality::Substituted);
            measurements
                .values
                .degrade(Point::TOTAL_POWER, Quality::Substituted);
        }
    }
}
