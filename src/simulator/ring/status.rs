//! Everything that the input registers show.

use super::archive::Ring;
use super::calendar::{HOUR, Seconds};
use super::measurements::Measurements;
use super::sensors::sensed_flow;
use super::settings::Settings;
use super::value::Value;

// The codes of the access mode, which are the same in both manuals.
const WORK_MODE: u8 = 0;
const SETUP_MODE: u8 = 2;

/// A pulse counter has 32 bits.
const PULSE_COUNT_WRAPS_AT: f64 = 4_294_967_296.0;
const REGISTERS_PER_PULSE_WEIGHT: u16 = 2;

pub fn access_mode_code(unsealed: bool) -> u8 {
    if unsealed { SETUP_MODE } else { WORK_MODE }
}

pub struct Status<'a> {
    pub measured: Measurements,
    /// The same, but counted since the service counters were reset.
    pub service: Measurements,
    pub settings: &'a Settings,
    /// Meter time.
    pub metering_since: Seconds,
    pub seconds_to_erase: u8,
    pub unsealed: bool,
    /// Whether pipe 1's volume flow is NaN.
    pub nan_flow: bool,
    /// In the order of the archives' type codes.
    pub rings: Vec<Ring>,
    /// The holding register of pipe 1's pulse weight. Those of the other pipes follow.
    pub first_pulse_weight: u16,
}

impl Status<'_> {
    pub fn volume_flow(&self, pipe: usize) -> Value {
        let mut flow = self.measured.volume_flow(pipe);
        if self.nan_flow && pipe == 1 {
            flow.amount = f64::NAN;
        }
        flow
    }

    /// Hz
    pub fn pulse_rate(&self, pipe: usize) -> f64 {
        let hourly_volume = sensed_flow(&self.measured, pipe).amount;
        self.pulses_in(hourly_volume, pipe) / HOUR as f64
    }

    pub fn pulse_count(&self, pipe: usize) -> f64 {
        let volume = self.service.volume(pipe).amount;
        self.pulses_in(volume, pipe).floor() % PULSE_COUNT_WRAPS_AT
    }

    fn pulses_in(&self, volume: f64, pipe: usize) -> f64 {
        let register = self.first_pulse_weight + REGISTERS_PER_PULSE_WEIGHT * (pipe as u16 - 1);
        let weight = f64::from(self.settings.float(register));
        if weight > 0.0 { volume / weight } else { 0.0 }
    }
}
