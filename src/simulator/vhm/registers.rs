//! The register map of table 24. A register that it does not list for this model and build is refused.

use super::measurements::{REGISTER_COUNTS, Tally, hundredths};
use super::{Exception, Vhm, settings};
use crate::simulator::history::period::Period;

const CLOCK: u16 = 0x1000;
const FIRST_PULSE_COUNTER: u16 = 0x100C;

enum Write {
    Setting { register: u16, value: u16 },
    Clock(u32),
    PulseCounter { input: usize, litres: u32 },
}

impl Vhm {
    pub(super) fn serial_registers(&self) -> [u16; 3] {
        let bcd = (0..10).fold(0u64, |bcd, place| {
            bcd | (u64::from(self.serial / 10u32.pow(place) % 10) << (4 * place))
        });
        let shifts = if self.firmware.serial_high_first {
            [32, 16, 0]
        } else {
            [0, 16, 32]
        };
        shifts.map(|shift| (bcd >> shift) as u16)
    }

    pub(super) fn read(&mut self, start: u16, count: u16) -> Result<Vec<u16>, Exception> {
        let block = match start >> 8 {
            0x00 => self.identity(),
            0x03 => (0x0300..0x0320)
                .map(|register| self.settings.get(register))
                .collect(),
            0x10 => self.live_block(),
            0x11 => self.snapshot(Period::Hour),
            0x12 => self.snapshot(Period::Day),
            0x13 => self.snapshot(Period::Month),
            _ => Vec::new(),
        };
        let offset = usize::from(start & 0xFF);
        let asked = block
            .get(offset..offset + usize::from(count))
            .filter(|_| !self.glitches.refuses(start, count));
        let registers = asked
            .and_then(|asked| asked.iter().copied().collect())
            .ok_or(Exception::Register)?;
        self.glitches.note_read(start, count, 0x1002..0x1008);
        Ok(registers)
    }

    fn identity(&self) -> Vec<Option<u16>> {
        let build = self.firmware.build_number();
        let mut block = vec![Some((build >> 12) as u16), Some(0x7C41), None, None];
        block.extend(self.serial_registers().map(Some));
        block.extend([
            None,
            Some(self.firmware.model_code()),
            Some(self.firmware.variant),
        ]);
        if self.firmware.has_units() {
            block.extend(self.firmware.words(build).map(Some));
            // The manufacturer, the diameter in mm, the nominal flow in l/h and the generation.
            block.extend([0x168F, 15, 1500, 2].map(Some));
        }
        block
    }

    /// Offsets 00h–14h, which the live block and the three snapshots share.
    fn values_block(
        &self,
        time: u32,
        tally: &Tally,
        temperatures: [f64; 2],
        status: Option<u32>,
    ) -> Vec<Option<u16>> {
        let long = |value: Option<u32>| {
            value.map_or([None; 2], |value| self.firmware.words(value).map(Some))
        };
        let mut block = Vec::new();
        block.extend(
            [time, tally.energy, tally.volume, tally.mass]
                .map(Some)
                .into_iter()
                .flat_map(long),
        );
        block.extend(temperatures.map(|degrees| Some(hundredths(degrees).cast_unsigned())));
        block.extend(long(status));
        for (input, litres) in tally.pulses.into_iter().enumerate() {
            block.extend(long(
                (input < self.firmware.pulse_ports()).then_some(litres),
            ));
        }
        block.push(
            self.firmware
                .has_units()
                .then(|| self.settings.energy_unit()),
        );
        block
    }

    fn live_block(&self) -> Vec<Option<u16>> {
        let sensed = self.history.sensed();
        let temperatures = [sensed.supply_temperature, sensed.return_temperature];
        let status = self.status().register(&self.firmware);
        let mut block = self.values_block(
            self.history.clock() as u32,
            &self.live_tally(),
            temperatures,
            Some(status),
        );
        if self.firmware.has_rates {
            block.resize(0x20, None);
            block.extend(
                self.rates()
                    .into_iter()
                    .flat_map(|rate| self.firmware.words(rate))
                    .map(Some),
            );
            block.push(
                self.firmware
                    .has_units()
                    .then(|| self.settings.energy_unit()),
            );
        }
        block
    }

    fn snapshot(&self, period: Period) -> Vec<Option<u16>> {
        let Some(record) = self.history.last_written(period) else {
            return self.values_block(0, &Tally::default(), [0.0; 2], None);
        };
        let tally = Tally::new(
            &record.totals,
            REGISTER_COUNTS * self.settings.units_per_gigacalorie(),
        );
        self.values_block(
            record.period.1 as u32,
            &tally,
            [record.supply_temperature, record.return_temperature],
            None,
        )
    }

    /// Nothing is written unless all of it can be.
    pub(super) fn write(&mut self, start: u16, values: &[u16]) -> Result<(), Exception> {
        for write in self.checked_writes(start, values)? {
            match write {
                Write::Setting { register, value } => self.settings.put(register, value),
                Write::Clock(time) => self.history.set_clock(time.into()),
                Write::PulseCounter { input, litres } => {
                    let stretch = self.history.change();
                    // Half a litre more, so that rounding down gives the same number back.
                    let shown = (f64::from(litres) + 0.5) / 1000.0;
                    stretch.zero.pulses[input] = stretch.counted_before.pulses[input] - shown;
                }
            }
        }
        let stretch = self.history.change();
        stretch.report_day = self.settings.report_day();
        stretch.pulse_inputs = self.settings.pulse_inputs(&self.firmware);
        self.changes += 1;
        Ok(())
    }

    fn checked_writes(
        &self,
        mut register: u16,
        mut values: &[u16],
    ) -> Result<Vec<Write>, Exception> {
        let mut writes = Vec::new();
        while let [value, rest @ ..] = values {
            if self.settings.get(register).is_some() {
                if !settings::allowed(&self.firmware, register, *value) {
                    return Err(Exception::Range);
                }
                writes.push(Write::Setting {
                    register,
                    value: *value,
                });
                (register, values) = (register + 1, rest);
                continue;
            }
            // A 32-bit value is taken only whole.
            let (words, rest) = values.split_first_chunk().ok_or(Exception::Register)?;
            let value = self.firmware.joined(*words);
            let input = (0..self.firmware.pulse_ports())
                .find(|input| register == FIRST_PULSE_COUNTER + 2 * *input as u16);
            writes.push(match input {
                Some(input) => Write::PulseCounter {
                    input,
                    litres: value,
                },
                None if register == CLOCK => Write::Clock(value),
                None => return Err(Exception::Register),
            });
            (register, values) = (register + 2, rest);
        }
        Ok(writes)
    }
}
