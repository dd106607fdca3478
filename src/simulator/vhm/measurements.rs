//! Measured values in the meter's own counts (4.1), and the points that they stand for.

use super::settings::units_per_gigacalorie;
use super::state::Vhm;
use super::status::Indication;
use crate::simulator::history::expected::{mark_bad_points, points};
use crate::simulator::history::period::wall_time;
use crate::simulator::history::record::Record;
use crate::simulator::history::segment::{Counters, PULSE_INPUTS};
use crate::simulator::meter::{ExpectedLive, Points};

/// Counts of an energy register to one Gcal, GJ or MWh.
const ENERGY_COUNTS: f64 = 10_000.0;
/// Counts of the power register to one Gcal/h, GJ/h or MW.
const POWER_COUNTS: f64 = 100_000.0;
pub const LITRES_PER_CUBIC_METER: f64 = 1000.0;
const KILOGRAMS_PER_TONNE: f64 = 1000.0;
const COUNTS_PER_DEGREE: f64 = 100.0;

/// What the live block, a snapshot and a journal's record all hold, as the meter sends it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// The size of one count depends on the unit that is set, and on where it is sent.
    pub energy: u32,
    pub litres: u32,
    pub kilograms: u32,
    /// In hundredths of a degree.
    pub inlet_temperature: i16,
    pub outlet_temperature: i16,
    pub pulse_litres: [u32; PULSE_INPUTS],
}

impl Counts {
    /// The temperatures are in °C, and `energy_scale` is counts to one Gcal.
    fn new(totals: &Counters, inlet: f64, outlet: f64, energy_scale: f64) -> Self {
        let litres = |volume: f64| counter(volume * LITRES_PER_CUBIC_METER);
        Self {
            energy: counter(totals.energy * energy_scale),
            litres: litres(totals.volume),
            kilograms: counter(totals.mass * KILOGRAMS_PER_TONNE),
            inlet_temperature: temperature_counts(inlet),
            outlet_temperature: temperature_counts(outlet),
            pulse_litres: totals.pulses.map(litres),
        }
    }

    pub fn of_record(record: &Record, energy_scale: f64) -> Self {
        let inlet = record.supply_temperature;
        let outlet = record.return_temperature;
        Self::new(&record.totals, inlet, outlet, energy_scale)
    }

    pub fn temperature_points(&self) -> Points {
        points([
            ("pipe1_temperature", degrees(self.inlet_temperature)),
            ("pipe2_temperature", degrees(self.outlet_temperature)),
        ])
    }
}

/// Counts to one Gcal of an energy register that is in this unit.
pub fn energy_scale_in(unit: u16) -> f64 {
    ENERGY_COUNTS * units_per_gigacalorie(unit)
}

/// By way of u64, so that a counter rolls over and does not stick at its largest value.
fn counter(value: f64) -> u32 {
    value as u64 as u32
}

fn temperature_counts(degrees: f64) -> i16 {
    (degrees * COUNTS_PER_DEGREE).round() as i16
}

fn degrees(counts: i16) -> f64 {
    f64::from(counts) / COUNTS_PER_DEGREE
}

fn cubic_meters(litres: u32) -> f64 {
    f64::from(litres) / LITRES_PER_CUBIC_METER
}

fn tonnes(kilograms: u32) -> f64 {
    f64::from(kilograms) / KILOGRAMS_PER_TONNE
}

/// The momentary values, as the meter sends them.
pub struct Rates {
    pub power: u32,
    pub litres_per_hour: u32,
    pub kilograms_per_hour: u32,
}

impl Vhm {
    /// Counts of an energy register to one Gcal.
    pub fn register_energy_scale(&self) -> f64 {
        energy_scale_in(self.settings.energy_unit())
    }

    pub fn live_counts(&self) -> Counts {
        let totals = if self.reply_faults.zeroes_totals() {
            Counters::default()
        } else {
            self.history.totals()
        };
        let sensed = self.history.sensed();
        let inlet = sensed.supply_temperature;
        let outlet = sensed.return_temperature;
        Counts::new(&totals, inlet, outlet, self.register_energy_scale())
    }

    pub fn rates(&self) -> Rates {
        let sensed = self.history.sensed();
        let power = sensed.power * POWER_COUNTS * self.settings.units_per_gigacalorie();
        Rates {
            power: power.round() as u32,
            litres_per_hour: (sensed.volume_flow * LITRES_PER_CUBIC_METER).round() as u32,
            kilograms_per_hour: (sensed.mass_flow * KILOGRAMS_PER_TONNE).round() as u32,
        }
    }

    pub fn counter_points(&self, counts: &Counts, energy_scale: f64) -> Points {
        let mut counters = points([
            ("system1_energy", f64::from(counts.energy) / energy_scale),
            ("pipe1_volume", cubic_meters(counts.litres)),
            ("pipe1_mass", tonnes(counts.kilograms)),
        ]);
        let is_input = self.settings.pulse_inputs(&self.firmware);
        for (input, litres) in counts.pulse_litres.into_iter().enumerate() {
            if is_input[input] {
                counters.insert(format!("pulse{}_volume", input + 1), cubic_meters(litres));
            }
        }
        counters
    }

    fn rate_points(&self) -> Points {
        let rates = self.rates();
        let power_scale = POWER_COUNTS * self.settings.units_per_gigacalorie();
        points([
            ("system1_power", f64::from(rates.power) / power_scale),
            ("pipe1_volume_flow", cubic_meters(rates.litres_per_hour)),
            ("pipe1_mass_flow", tonnes(rates.kilograms_per_hour)),
        ])
    }

    pub fn expected_live(&self) -> ExpectedLive {
        let counts = self.live_counts();
        let difference = degrees(counts.inlet_temperature - counts.outlet_temperature);
        let mut values = self.counter_points(&counts, self.register_energy_scale());
        values.extend(counts.temperature_points());
        values.insert("system1_temperature_difference".into(), difference);
        if self.firmware.has_rates {
            values.extend(self.rate_points());
        }
        let mut live = ExpectedLive {
            serial: format!("{:08}", self.serial),
            meter_time: Some(wall_time(self.history.clock())),
            values,
            ..ExpectedLive::default()
        };
        let indication = Indication::of(self.history.fault());
        if let Some(alarm) = indication.alarm {
            live.alarms.push(alarm.into());
        }
        mark_bad_points(&mut live, indication.faulty_points);
        live
    }
}
