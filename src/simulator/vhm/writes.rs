//! The registers of table 24 that can be written: the settings, the clock and the pulse counters.

use super::exception::Exception;
use super::measurements::LITRES_PER_CUBIC_METER;
use super::registers::CLOCK;
use super::settings;
use super::state::Vhm;
use crate::simulator::pdu::word_at;

/// The write of one field, found to be good.
enum Write {
    Setting { register: u16, value: u16 },
    Clock(u32),
    PulseCounter { input: usize, litres: u32 },
}

impl Write {
    fn registers(&self) -> u16 {
        match self {
            Self::Setting { .. } => 1,
            Self::Clock(_) | Self::PulseCounter { .. } => 2,
        }
    }
}

impl Vhm {
    /// Nothing is written unless all of it can be.
    pub fn write(&mut self, start: u16, values: &[u8]) -> Result<(), Exception> {
        for write in self.checked_writes(start, values)? {
            match write {
                Write::Setting { register, value } => self.settings.put(register, value),
                Write::Clock(time) => self.history.set_clock(time.into()),
                Write::PulseCounter { input, litres } => self.preset_pulse_counter(input, litres),
            }
        }
        let segment = self.history.begin_segment();
        segment.set_report_day(self.settings.report_day());
        segment.pulse_inputs = self.settings.pulse_inputs(&self.firmware);
        self.changes += 1;
        Ok(())
    }

    fn preset_pulse_counter(&mut self, input: usize, litres: u32) {
        // Half a litre more, so that rounding down gives the same number back.
        let shown = (f64::from(litres) + 0.5) / LITRES_PER_CUBIC_METER;
        let segment = self.history.begin_segment();
        segment.zero.pulses[input] = segment.counted_before.pulses[input] - shown;
    }

    fn checked_writes(&self, start: u16, values: &[u8]) -> Result<Vec<Write>, Exception> {
        let mut writes = Vec::new();
        let mut register = start;
        let mut rest = values;
        while !rest.is_empty() {
            let write = self.checked_write(register, rest)?;
            register += write.registers();
            rest = &rest[2 * usize::from(write.registers())..];
            writes.push(write);
        }
        Ok(writes)
    }

    /// The write of the field at `register`, whose value is the start of `values`.
    fn checked_write(&self, register: u16, values: &[u8]) -> Result<Write, Exception> {
        if self.settings.has(register) {
            let value = word_at(values, 0).ok_or(Exception::Range)?;
            if !settings::is_allowed(&self.firmware, register, value) {
                return Err(Exception::Range);
            }
            return Ok(Write::Setting { register, value });
        }
        // A 32-bit value is taken only whole.
        let bytes = values.first_chunk().ok_or(Exception::Register)?;
        let value = self.firmware.word_order.decode(*bytes);
        if register == CLOCK {
            return Ok(Write::Clock(value));
        }
        let input = self.pulse_input_at(register).ok_or(Exception::Register)?;
        Ok(Write::PulseCounter {
            input,
            litres: value,
        })
    }

    fn pulse_input_at(&self, register: u16) -> Option<usize> {
        match register {
            0x100C => Some(0),
            0x100E => Some(1),
            0x1010 if self.firmware.is_tsu() => Some(2),
            0x1012 if self.firmware.is_tsu() => Some(3),
            _ => None,
        }
    }
}
