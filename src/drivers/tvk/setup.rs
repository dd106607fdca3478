//! The settings that values and pages are read by.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::sensors::{Sensors, Status};
use crate::drivers::decode::channels::{Origin, SYSTEMS, drop_points, drop_vendor_values};
use crate::drivers::error::{MeterError, Result};
use crate::drivers::family::{self, OptionKey, Options};
use crate::drivers::tvk_tmk::pages::Dating;
use crate::drivers::tvk_tmk::registers::holdings;
use crate::drivers::tvk_tmk::settings::SettingsBlock;
use crate::model::number::tidy;
use crate::model::{EnergyUnit, Kind, Measurements, Point, PressureUnit, Units, VendorValue};

/// The manual does not give the codes of the meter's own setting.
pub const PRESSURE_UNIT: OptionKey = OptionKey::choice(family::PRESSURE_UNIT, &["MPa", "kgf/cm2"]);

/// The steps of a pressure register to the MPa.
pub const PER_MPA: f64 = 10_000.0;

pub const METERING: Range<u16> = holdings(SYSTEM1_SCHEME, REPORT_DAY);
const SYSTEM1_SCHEME: u16 = 40079;
const SYSTEM2_SCHEME: u16 = 40129;
const ENERGY_UNIT: u16 = 40180;
const REPORT_DAY: u16 = 40182;

/// The scheme of a system that is not in use.
const NO_SCHEME: u8 = 0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    /// By the options.
    given_energy_unit: Option<EnergyUnit>,
    /// By the meter's settings; `None` for a code that is not known.
    set_energy_unit: Option<EnergyUnit>,
    pressure_unit: PressureUnit,
    pub dating: Dating,
    pub sensors: Sensors,
    /// It makes its values up.
    pub is_in_demo_mode: bool,
    systems_in_use: [bool; 2],
}

impl Setup {
    /// What is assumed until the meter's settings have been read.
    pub fn new(options: &Options) -> Self {
        let mut setup = Self {
            given_energy_unit: None,
            set_energy_unit: Some(EnergyUnit::default()),
            pressure_unit: PressureUnit::default(),
            dating: Dating::new(options),
            sensors: Sensors::default(),
            is_in_demo_mode: false,
            systems_in_use: [true; 2],
        };
        setup.take_options(options);
        setup
    }

    pub fn take_options(&mut self, options: &Options) {
        self.given_energy_unit = options.energy_unit();
        self.pressure_unit = match options.get(PRESSURE_UNIT.name).map(str::parse) {
            Some(Ok(unit)) => unit,
            // The option holds only its key's choices, and each of them parses.
            Some(Err(_)) | None => PressureUnit::default(),
        };
        self.dating.take_options(options);
    }

    /// Neither the meter nor the options name one, so that of [`Self::units`] is only a guess.
    pub fn lacks_energy_unit(&self) -> bool {
        self.energy_unit().is_none()
    }

    fn energy_unit(&self) -> Option<EnergyUnit> {
        self.given_energy_unit.or(self.set_energy_unit)
    }

    pub fn units(&self) -> Units {
        Units {
            energy: self.energy_unit().unwrap_or_default(),
            pressure: self.pressure_unit,
        }
    }

    /// `data` begins with the registers of [`METERING`].
    pub fn take_metering(&mut self, data: &[u8]) {
        let start = METERING.start;
        let block = SettingsBlock { start, data };
        self.systems_in_use = [
            block.byte(SYSTEM1_SCHEME) != NO_SCHEME,
            block.byte(SYSTEM2_SCHEME) != NO_SCHEME,
        ];
        self.dating.report_day = block.byte(REPORT_DAY);
        self.set_energy_unit = block.energy_unit(ENERGY_UNIT);
    }

    /// Pages name no unit, and what is stored without its heat would stay so. They wait in the
    /// meter.
    pub fn check_pages_can_be_read(&self) -> Result<()> {
        if self.lacks_energy_unit() {
            return Err(MeterError::NotPossible(format!(
                "the code of its energy unit in register {ENERGY_UNIT} is not known; \
                 look at its display, and set the option `energy_unit`"
            )));
        }
        Ok(())
    }

    /// The tables read pressures as MPa. The same count stands for ten times that number in
    /// kgf/cm² (section 4).
    pub fn apply_units(&self, measurements: &mut Measurements) {
        measurements.units = self.units();
        if self.pressure_unit == PressureUnit::KgfPerCm2 {
            multiply_pressures_by_ten(measurements);
        }
    }

    /// Drops the points of sensors that are switched off, and all of a system that has no scheme.
    pub fn drop_unused(&self, measurements: &mut Measurements, origin: Origin) {
        for sensor in self.sensors.iter() {
            if sensor.status != Status::SwitchedOff {
                continue;
            }
            let points = sensor.all_points();
            if origin.spares(measurements, &points) {
                move_levels_to_vendor(measurements, &points);
            } else {
                drop_points(measurements, &points);
            }
        }
        for (system, is_in_use) in (1..).zip(self.systems_in_use) {
            if !is_in_use {
                drop_system(measurements, system, origin);
            }
        }
    }
}

/// A page's temperature or pressure from a sensor that is switched off today may be a contract
/// value.
fn move_levels_to_vendor(measurements: &mut Measurements, points: &[Point]) {
    for &point in points.iter().filter(|point| point.kind() == Kind::Level) {
        if let Some(level) = measurements.values.good(point) {
            let name = format!("{}_unconfirmed", point.name());
            measurements.vendor.push(name, level);
        }
        drop_points(measurements, &[point]);
    }
}

fn multiply_pressures_by_ten(measurements: &mut Measurements) {
    // From MPa to bar is exactly that factor, and touches no other quantity.
    let in_mpa = Units::default();
    let in_bar = Units {
        pressure: PressureUnit::Bar,
        ..in_mpa
    };
    measurements.values = measurements.values.converted(in_mpa, in_bar);
    for (name, value) in &mut measurements.vendor.0 {
        let is_pressure =
            name.ends_with("_sensor_pressure") || name.ends_with("_pressure_difference");
        if is_pressure && let VendorValue::Number(pressure) = value {
            *pressure = tidy(*pressure * 10.0);
        }
    }
}

fn drop_system(measurements: &mut Measurements, system: usize, origin: Origin) {
    let signs_of_work = [
        Point::energy(system),
        Point::heating_energy(system),
        Point::hot_water_energy(system),
        Point::run_time(system),
        Point::power(system),
    ];
    if origin.spares(measurements, &signs_of_work) {
        return;
    }
    let others = [
        Point::stop_time(system),
        Point::low_flow_time(system),
        Point::high_flow_time(system),
        Point::low_difference_time(system),
        Point::power_off_time(system),
        Point::fault_time(system),
        Point::temperature_difference(system),
    ];
    drop_points(measurements, &signs_of_work);
    drop_points(measurements, &others);
    drop_vendor_values(measurements, SYSTEMS[system - 1]);
}
