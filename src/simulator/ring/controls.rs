//! What can be made to happen to a TVK or a TMK-N130 from outside its protocol.

use super::calendar::{DAY, HOUR, Period, Seconds};
use super::family::Family;
use super::faults::Fault;
use super::journal::ACCESS_MODE;
use super::measurements::EnergyUnit;
use super::meter::RingMeter;
use super::options::{TRUE_OR_FALSE, parse_choice, parse_number};
use super::settings::address_of;
use super::status::access_mode_code;
use super::unit::{RecordId, ZeroTotals};

const KEYS: &str = "fault, nan, clock_offset, power_off, clear_archives, reset_counters, \
                    zero_totals, serial, damage, refuse, refuse_page, ignore_page, \
                    refuse_archive, dead_clock, unsealed, change_setting, report_day, \
                    energy_unit, twin_events";
const FAULTS: [(&str, Fault); 6] = [
    ("temperature_sensor", Fault::TemperatureSensor),
    ("pressure_sensor", Fault::PressureSensor),
    ("flow_sensor", Fault::FlowSensor),
    ("empty_pipe", Fault::EmptyPipe),
    ("battery_low", Fault::BatteryLow),
    ("hardware", Fault::Hardware),
];

const CENTURY: Seconds = 36_525 * DAY;
const LARGEST_SERIAL: i64 = 99_999_999;
/// m³
const PULSE_WEIGHT_STEP: f32 = 0.01;

impl<F: Family> RingMeter<F> {
    pub(super) fn control(&mut self, key: &str, value: &str) -> Result<(), String> {
        let flag = || parse_choice(key, value, TRUE_OR_FALSE);
        let number = |limits| parse_number(key, value, limits);
        let require_true = || parse_choice(key, value, &[("true", ())]);
        match key {
            "fault" => self.set_fault(parse_choice(key, value, &Self::fault_choices())?),
            "nan" => self.unit.nan_flow = flag()?,
            "clock_offset" => self.set_clock_offset(number(-CENTURY..=CENTURY)?),
            "power_off" => self.cut_power(number(0..=CENTURY / HOUR)? * HOUR),
            "clear_archives" => {
                require_true()?;
                self.clear_archives();
            }
            "reset_counters" => {
                require_true()?;
                self.reset_counters();
            }
            "zero_totals" => {
                let reads = number(0..=u32::MAX.into())?;
                self.unit.zero_totals = ZeroTotals::for_reads(reads as u32);
            }
            "serial" => self.replace_unit(number(0..=LARGEST_SERIAL)? as u32),
            "damage" => self.unit.damaged.push(self.parse_record(key, value)?),
            "refuse_page" if value == "none" => self.unit.refused_pages.clear(),
            "refuse_page" => self.unit.refused_pages.push(self.parse_record(key, value)?),
            "ignore_page" if value == "none" => self.unit.ignored_pages.clear(),
            "ignore_page" => self.unit.ignored_pages.push(self.parse_record(key, value)?),
            "refuse_archive" => self.refuse_archive(key, value)?,
            "dead_clock" => self.unit.dead_clock = flag()?,
            "refuse" if value == "none" => self.refused.clear(),
            "refuse" => {
                let address = number(0..=u16::MAX.into())?;
                self.refused.insert(address as u16);
            }
            "unsealed" => self.set_unsealed(flag()?),
            "change_setting" => {
                require_true()?;
                self.change_pulse_weight();
            }
            "report_day" => self.enter_setting(F::MAP.report_day, number(1..=31)? as u16),
            "energy_unit" => {
                let code = parse_choice(key, value, EnergyUnit::CODES)?;
                self.enter_setting(F::MAP.energy_unit, code);
            }
            "twin_events" => {
                require_true()?;
                self.journal_twins();
            }
            _ => self.control_of_family(key, value)?,
        }
        Ok(())
    }

    /// `demo` is a key only where the family has a register for it.
    fn control_of_family(&mut self, key: &str, value: &str) -> Result<(), String> {
        let mut keys = KEYS.to_string();
        if let Some(register) = F::MAP.demo_mode {
            if key == "demo" {
                let is_on = parse_choice(key, value, TRUE_OR_FALSE)?;
                self.write_setting(register, is_on.into());
                return Ok(());
            }
            keys.push_str(", demo");
        }
        Err(format!("unknown key `{key}`; the keys are {keys}"))
    }

    /// As at the keypad, which journals the change.
    fn enter_setting(&mut self, register: u16, word: u16) {
        self.write_setting(register, word);
        self.apply_settings();
    }

    /// The faults that this family can show, and `none`.
    fn fault_choices() -> Vec<(&'static str, Option<Fault>)> {
        let mut choices = Vec::new();
        for (name, fault) in FAULTS {
            if F::MAP.alarms.iter().any(|(shown, _)| *shown == fault) {
                choices.push((name, Some(fault)));
            }
        }
        for &(name, fault) in F::MAP.own_faults {
            choices.push((name, Some(fault)));
        }
        choices.push(("none", None));
        choices
    }

    /// The reaction stays set afterwards, as it explains the pages written under the fault.
    fn set_fault(&mut self, fault: Option<Fault>) {
        for reaction in F::MAP.reactions {
            if fault == Some(reaction.fault) {
                self.write_setting(reaction.register, reaction.code);
            }
        }
        self.change_condition(|condition| condition.fault = fault);
    }

    fn set_clock_offset(&mut self, offset: Seconds) {
        self.change_condition(|condition| condition.clock_offset = offset);
    }

    fn cut_power(&mut self, outage: Seconds) {
        self.unit.power_returns_at = Some(self.now + outage);
        self.change_condition(|condition| condition.powered = false);
    }

    /// `hourly:K` and the like.
    fn parse_record(&self, key: &str, value: &str) -> Result<RecordId, String> {
        let notation =
            || format!("`{key}` is hourly:K, daily:K or monthly:K, where 1 is the newest record");
        let (archive, age) = value.split_once(':').ok_or_else(notation)?;
        let period = Period::of_archive(archive).ok_or_else(notation)?;
        let kept = self.kept_records(period);
        let oldest_age = (kept.end - kept.start).cast_signed();
        let age = parse_number(key, age, 1..=oldest_age)?;
        let sequence = kept.end - age.cast_unsigned();
        Ok(RecordId { period, sequence })
    }

    fn refuse_archive(&mut self, key: &str, value: &str) -> Result<(), String> {
        let mut choices = Vec::new();
        for (type_code, archive) in (0..).zip(&self.archives) {
            choices.push((archive.name(), Some(type_code)));
        }
        choices.push(("none", None));
        if let Some(type_code) = parse_choice(key, value, &choices)? {
            self.refused_archives.insert(type_code);
        } else {
            self.refused_archives.clear();
        }
        Ok(())
    }

    fn set_unsealed(&mut self, unsealed: bool) {
        if unsealed == self.unit.unsealed {
            return;
        }
        let old_mode = access_mode_code(self.unit.unsealed);
        let new_mode = access_mode_code(unsealed);
        self.unit.unsealed = unsealed;
        self.journal_change(ACCESS_MODE, old_mode.into(), new_mode.into());
    }

    /// They confirm the access mode in force, so that they report no change that did not happen.
    fn journal_twins(&mut self) {
        let mode = access_mode_code(self.unit.unsealed).into();
        self.journal_change(ACCESS_MODE, mode, mode);
        self.journal_change(ACCESS_MODE, mode, mode);
    }

    fn change_pulse_weight(&mut self) {
        let register = F::MAP.first_pulse_weight;
        let old = self.settings.float(register);
        let new = old + PULSE_WEIGHT_STEP;
        self.settings.store_long(register, new.to_bits());
        self.journal_change(address_of(register), old.to_bits(), new.to_bits());
    }
}
