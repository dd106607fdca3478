//! A heating circuit as a closed-form function of time, so that any hour of its past costs nothing to know.

use std::f64::consts::TAU;

use jiff::civil::{DateTime, date};

const DAY: f64 = 24.0;
const YEAR: f64 = 365.25 * DAY;
/// The load peaks in mid-January and at five in the morning.
const COLDEST_HOUR_OF_YEAR: f64 = 15.0 * DAY;
const COLDEST_HOUR_OF_DAY: f64 = 5.0;
const TONNES_PER_CUBIC_METER: f64 = 0.98;

#[derive(Clone, Copy, Debug)]
pub struct Circuit {
    /// The yearly mean, t/h.
    mean_mass_flow: f64,
    /// When the counters stood at zero.
    since: DateTime,
}

/// Rates and levels at one moment, and the totals up to it.
#[derive(Clone, Copy, Debug)]
pub struct State {
    /// Gcal/h
    pub power: f64,
    /// t/h
    pub mass_flow: f64,
    /// m³/h
    pub volume_flow: f64,
    /// °C
    pub supply_temperature: f64,
    pub return_temperature: f64,
    /// MPa
    pub supply_pressure: f64,
    pub return_pressure: f64,
    /// Gcal
    pub energy: f64,
    /// t
    pub mass: f64,
    /// m³
    pub volume: f64,
}

impl Circuit {
    /// A circuit of about `nominal_flow` t/h; `seed` makes it differ from its neighbours by up to a fifth.
    pub fn new(nominal_flow: f64, seed: u32, since: DateTime) -> Self {
        let spread = f64::from(seed.wrapping_mul(2_654_435_761) >> 16) / 65_536.0;
        Self {
            mean_mass_flow: nominal_flow * (0.8 + 0.4 * spread),
            since,
        }
    }

    pub fn at(&self, time: DateTime) -> State {
        let (now, since) = (hours(time), hours(self.since));
        let flow = Swing {
            mean: self.mean_mass_flow,
            yearly: 0.2,
            daily: 0.05,
        };
        // A tonne of water cooled by one degree gives a thousandth of a Gcal; the mean drop is 20 degrees.
        let heat = Swing {
            mean: self.mean_mass_flow * 0.02,
            yearly: 0.5,
            daily: 0.15,
        };
        let (power, mass_flow) = (heat.rate(now), flow.rate(now));
        let drop = power / mass_flow * 1000.0;
        let load = mass_flow / self.mean_mass_flow;
        let mass = flow.integral(now) - flow.integral(since);
        State {
            power,
            mass_flow,
            volume_flow: mass_flow / TONNES_PER_CUBIC_METER,
            supply_temperature: 28.0 + 1.9 * drop,
            return_temperature: 28.0 + 0.9 * drop,
            supply_pressure: 0.45 + 0.15 * load * load,
            return_pressure: 0.42 - 0.02 * load,
            energy: heat.integral(now) - heat.integral(since),
            mass,
            volume: mass / TONNES_PER_CUBIC_METER,
        }
    }
}

fn hours(time: DateTime) -> f64 {
    time.duration_since(date(2000, 1, 1).at(0, 0, 0, 0))
        .as_secs_f64()
        / 3600.0
}

/// A mean with a yearly and a daily wave on it, each as a share of the mean.
struct Swing {
    mean: f64,
    yearly: f64,
    daily: f64,
}

impl Swing {
    fn rate(&self, hour: f64) -> f64 {
        let (year, day) = phases(hour);
        self.mean * (1.0 + self.yearly * year.cos() + self.daily * day.cos())
    }

    fn integral(&self, hour: f64) -> f64 {
        let (year, day) = phases(hour);
        self.mean
            * (hour + self.yearly * year.sin() * YEAR / TAU + self.daily * day.sin() * DAY / TAU)
    }
}

fn phases(hour: f64) -> (f64, f64) {
    (
        TAU * (hour - COLDEST_HOUR_OF_YEAR) / YEAR,
        TAU * (hour - COLDEST_HOUR_OF_DAY) / DAY,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hours_energy_is_its_mass_times_the_temperature_drop() {
        let circuit = Circuit::new(10.0, 7, date(2020, 1, 1).at(0, 0, 0, 0));
        let [before, middle, after] =
            [(9, 0), (9, 30), (10, 0)].map(|(h, m)| circuit.at(date(2026, 2, 3).at(h, m, 0, 0)));
        let heat = (after.mass - before.mass)
            * (middle.supply_temperature - middle.return_temperature)
            / 1000.0;
        assert!(((after.energy - before.energy) / heat - 1.0).abs() < 0.001);
    }
}
