//! A heating circuit as a closed-form function of time, so that any hour of its past costs nothing
//! to know.

use std::f64::consts::TAU;

use jiff::civil::{DateTime, date};

/// Times are hours since this moment.
const EPOCH: DateTime = date(2000, 1, 1).at(0, 0, 0, 0);
const DAY: f64 = 24.0;
const YEAR: f64 = 365.25 * DAY;
/// The load peaks in mid-January and at five in the morning.
const COLDEST_HOUR_OF_YEAR: f64 = 15.0 * DAY;
const COLDEST_HOUR_OF_DAY: f64 = 5.0;
const TONNES_PER_CUBIC_METER: f64 = 0.98;
/// So many tonnes of water, cooled by one degree, give a Gcal.
const TONNE_DEGREES_PER_GCAL: f64 = 1000.0;
/// What a tonne gives at the mean drop of 20 degrees.
const MEAN_GCAL_PER_TONNE: f64 = 0.02;
/// Both pipes stand at this temperature under no load, °C.
const IDLE_TEMPERATURE: f64 = 28.0;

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

/// The waves cannot give this state: with no flow, the drop in temperature would be 0 / 0.
const WITHOUT_FLOW: State = State {
    power: 0.0,
    mass_flow: 0.0,
    volume_flow: 0.0,
    supply_temperature: IDLE_TEMPERATURE,
    return_temperature: IDLE_TEMPERATURE,
    supply_pressure: 0.45,
    return_pressure: 0.42,
    energy: 0.0,
    mass: 0.0,
    volume: 0.0,
};

impl Circuit {
    /// A circuit of about `nominal_flow` t/h; `seed` makes it differ from its neighbours by up to
    /// a fifth.
    pub fn new(nominal_flow: f64, seed: u32, since: DateTime) -> Self {
        Self {
            mean_mass_flow: nominal_flow * (0.8 + 0.4 * scatter(seed)),
            since,
        }
    }

    pub fn at(&self, time: DateTime) -> State {
        if self.mean_mass_flow == 0.0 {
            return WITHOUT_FLOW;
        }
        let flow = Wave {
            mean: self.mean_mass_flow,
            yearly: 0.2,
            daily: 0.05,
        };
        let heat = Wave {
            mean: self.mean_mass_flow * MEAN_GCAL_PER_TONNE,
            yearly: 0.5,
            daily: 0.15,
        };
        let now = hours(time);
        let since = hours(self.since);

        let power = heat.rate(now);
        let mass_flow = flow.rate(now);
        let temperature_drop = power / mass_flow * TONNE_DEGREES_PER_GCAL;
        let load = mass_flow / self.mean_mass_flow;
        let mass = flow.integral(now) - flow.integral(since);
        State {
            power,
            mass_flow,
            volume_flow: mass_flow / TONNES_PER_CUBIC_METER,
            supply_temperature: IDLE_TEMPERATURE + 1.9 * temperature_drop,
            return_temperature: IDLE_TEMPERATURE + 0.9 * temperature_drop,
            supply_pressure: 0.45 + 0.15 * load * load,
            return_pressure: 0.42 - 0.02 * load,
            energy: heat.integral(now) - heat.integral(since),
            mass,
            volume: mass / TONNES_PER_CUBIC_METER,
        }
    }
}

/// A number from 0 up to 1, far from that of the next seed: Knuth's multiplicative hash.
fn scatter(seed: u32) -> f64 {
    let hash = seed.wrapping_mul(2_654_435_761);
    f64::from(hash >> 16) / 65_536.0
}

fn hours(time: DateTime) -> f64 {
    time.duration_since(EPOCH).as_secs_f64() / 3600.0
}

/// A mean with a yearly and a daily wave on it, each as a share of the mean.
struct Wave {
    mean: f64,
    yearly: f64,
    daily: f64,
}

impl Wave {
    fn rate(&self, hour: f64) -> f64 {
        let yearly = self.yearly * phase_of_year(hour).cos();
        let daily = self.daily * phase_of_day(hour).cos();
        self.mean * (1.0 + yearly + daily)
    }

    fn integral(&self, hour: f64) -> f64 {
        let yearly = self.yearly * phase_of_year(hour).sin() * YEAR / TAU;
        let daily = self.daily * phase_of_day(hour).sin() * DAY / TAU;
        self.mean * (hour + yearly + daily)
    }
}

fn phase_of_year(hour: f64) -> f64 {
    TAU * (hour - COLDEST_HOUR_OF_YEAR) / YEAR
}

fn phase_of_day(hour: f64) -> f64 {
    TAU * (hour - COLDEST_HOUR_OF_DAY) / DAY
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hours_energy_is_its_mass_times_the_temperature_drop() {
        let circuit = Circuit::new(10.0, 7, date(2020, 1, 1).at(0, 0, 0, 0));
        let day = date(2026, 2, 3);
        let before = circuit.at(day.at(9, 0, 0, 0));
        let middle = circuit.at(day.at(9, 30, 0, 0));
        let after = circuit.at(day.at(10, 0, 0, 0));

        let temperature_drop = middle.supply_temperature - middle.return_temperature;
        let heat = (after.mass - before.mass) * temperature_drop / 1000.0;
        assert!(((after.energy - before.energy) / heat - 1.0).abs() < 0.001);
    }
}
