//! What can be made to happen to a TVK or a TMK-N130 from outside its protocol.

use super::calendar::{DAY, HOUR, Period, Seconds};
use super::family::{ENERGY_UNITS, Family, choose, number};
use super::journal::ACCESS_MODE;
use super::meter::{RingMeter, Unit};
use super::reading::Fault;
use super::settings::FIRST;

const KEYS: &str = "fault, nan, clock_offset, power_off, clear_archives, reset_counters, zero_totals, serial, damage, \
                    refuse, unsealed, change_setting";
const FAULTS: [(&str, Fault); 6] = [
    ("temperature_sensor", Fault::TemperatureSensor),
    ("pressure_sensor", Fault::PressureSensor),
    ("flow_sensor", Fault::FlowSensor),
    ("empty_pipe", Fault::EmptyPipe),
    ("battery_low", Fault::BatteryLow),
    ("hardware", Fault::Hardware),
];
const CENTURY: Seconds = 36_525 * DAY;
const SETUP_MODE: u32 = 2;

impl<F: Family> RingMeter<F> {
    pub fn control(&mut self, key: &str, value: &str) -> Result<(), String> {
        let flag = || choose(key, value, &[("true", true), ("false", false)]);
        let confirmed = || choose(key, value, &[("true", ())]);
        match (key, F::MAP.switchable_energy_unit) {
            ("fault", _) => {
                let shown = FAULTS
                    .iter()
                    .filter(|(_, fault)| F::MAP.alarms.iter().any(|(known, _)| known == fault));
                let choices: Vec<_> = shown
                    .map(|&(name, fault)| (name, Some(fault)))
                    .chain([("none", None)])
                    .collect();
                let fault = choose(key, value, &choices)?;
                self.change(|span| span.fault = fault);
            }
            ("nan", _) => self.unit.nan_flow = flag()?,
            ("clock_offset", _) => {
                let offset = number(key, value, -CENTURY..=CENTURY)?;
                self.change(|span| span.clock_offset = offset);
            }
            ("power_off", _) => {
                self.unit.power_returns_at =
                    Some(self.now + number(key, value, 0..=CENTURY / HOUR)? * HOUR);
                self.change(|span| span.powered = false);
            }
            ("clear_archives", _) => confirmed().map(|()| self.clear_archives())?,
            ("reset_counters", _) => confirmed().map(|()| self.reset_counters())?,
            ("zero_totals", _) => {
                self.unit.zero_reads = number(key, value, 0..=u32::MAX.into())? as u32;
                self.unit.zeros_given.clear();
            }
            ("serial", _) => {
                self.settings
                    .store_long(F::MAP.serial, number(key, value, 0..=99_999_999)? as u32);
                self.unit = Unit::new(&self.family, &self.settings, self.now, self.now);
                self.place_rings(|_| true);
            }
            ("damage", _) => self.damage(value)?,
            ("refuse", _) if value == "none" => self.refused.clear(),
            ("refuse", _) => self
                .refused
                .extend([number(key, value, 0..=u16::MAX.into())? as u16]),
            ("unsealed", _) => self.unseal(flag()?),
            ("change_setting", _) => confirmed().map(|()| self.change_pulse_weight())?,
            ("energy_unit", Some(register)) => {
                self.write_setting(register, choose(key, value, ENERGY_UNITS)?);
                self.apply_settings();
            }
            (_, Some(_)) => {
                return Err(format!(
                    "unknown key `{key}`; the keys are {KEYS}, energy_unit"
                ));
            }
            (_, None) => return Err(format!("unknown key `{key}`; the keys are {KEYS}")),
        }
        Ok(())
    }

    fn damage(&mut self, value: &str) -> Result<(), String> {
        let target = value
            .split_once(':')
            .and_then(|(archive, age)| Some((Period::of_archive(archive)?, age)));
        let (period, age) = target
            .ok_or("`damage` is hourly:K, daily:K or monthly:K, where 1 is the newest record")?;
        let kept = self.kept(period);
        let age = number("damage", age, 1..=(kept.end - kept.start).cast_signed())?;
        self.unit
            .damaged
            .push((period, kept.end - age.cast_unsigned()));
        Ok(())
    }

    fn unseal(&mut self, unsealed: bool) {
        if unsealed != self.unit.unsealed {
            self.unit.unsealed = unsealed;
            self.note(
                ACCESS_MODE,
                SETUP_MODE * u32::from(!unsealed),
                SETUP_MODE * u32::from(unsealed),
            );
        }
    }

    fn change_pulse_weight(&mut self) {
        let register = F::MAP.first_pulse_weight;
        let (old, new) = (
            self.settings.long(register),
            (self.settings.float(register) + 0.01).to_bits(),
        );
        self.settings.store_long(register, new);
        self.note(register - FIRST, old, new);
    }
}
