//! Functions 0x03, 0x04 and 0x11, which read the registers and the identity.

use std::ops::Range;

use super::calendar::Stamp;
use super::family::Family;
use super::image::{Image, REGISTER_BYTES};
use super::measurements::Measurements;
use super::meter::RingMeter;
use super::refusal::Refusal;
use super::settings::number_of;
use super::status::Status;

const MOST_REGISTERS_READ: u16 = 125;

impl<F: Family> RingMeter<F> {
    /// Function 0x03.
    pub(super) fn read_holding(&self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let addresses = self.addresses_to_read(request, F::MAP.holding_count.into())?;
        Ok(with_byte_count(&self.holding_registers(addresses)))
    }

    /// Function 0x04.
    pub(super) fn read_inputs(&mut self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let mut image = self.input_registers();
        let addresses = self.addresses_to_read(request, image.bytes.len() / REGISTER_BYTES)?;
        let start = usize::from(addresses.start) * REGISTER_BYTES;
        let wanted = start..start + addresses.len() * REGISTER_BYTES;
        for total in image.totals {
            if !wanted.contains(&total.start) {
                continue;
            }
            let reads_zero = self.unit.zero_totals.count_read(total.start);
            if reads_zero {
                image.bytes[total].fill(0);
            }
        }
        Ok(with_byte_count(&image.bytes[wanted]))
    }

    /// Function 0x11.
    pub(super) fn read_identity(&self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        if !request.is_empty() {
            return Err(Refusal::IllegalValue);
        }
        Ok(with_byte_count(&self.family.identity()))
    }

    pub fn holding_registers(&self, addresses: Range<u16>) -> Vec<u8> {
        let clock = self.shown_clock();
        let mut bytes = Vec::new();
        for number in addresses.map(number_of) {
            let word = self.holding_word(number, clock);
            if self.settings.is_byte(number) {
                bytes.extend([F::MAP.filler, word as u8]);
            } else {
                bytes.extend(word.to_be_bytes());
            }
        }
        bytes
    }

    pub fn input_registers(&self) -> Image {
        let unit = &self.unit;
        let measured = unit.history.measurements(self.now);
        let lifetime_counts = unit.history.lifetime_counts(self.now);
        let service = Measurements {
            counts: lifetime_counts.since(&unit.counts_at_service_reset),
            ..measured
        };
        self.family.input_registers(&Status {
            measured,
            service,
            settings: &self.settings,
            metering_since: unit.metering_since,
            seconds_to_erase: unit.erase_at.map_or(0, |due| (due - self.now) as u8),
            unsealed: unit.unsealed,
            nan_flow: unit.nan_flow,
            rings: self.rings().collect(),
            first_pulse_weight: F::MAP.first_pulse_weight,
        })
    }

    fn holding_word(&self, number: u16, clock: Stamp) -> u16 {
        if let Some(field) = F::MAP.clock_field(number) {
            clock[field].into()
        } else if number == F::MAP.erase {
            self.unit.erase_at.is_some().into()
        } else if F::MAP.is_password(number) {
            0
        } else if let Some(word) = self.family.shown_word(number) {
            word
        } else {
            self.settings.word(number)
        }
    }

    /// What a request asks for, of a map with `map_size` registers.
    fn addresses_to_read(&self, request: &[u8], map_size: usize) -> Result<Range<u16>, Refusal> {
        let &[first_high, first_low, count_high, count_low] = request else {
            return Err(Refusal::IllegalValue);
        };
        let first = u16::from_be_bytes([first_high, first_low]);
        let count = u16::from_be_bytes([count_high, count_low]);
        if !(1..=MOST_REGISTERS_READ).contains(&count) {
            return Err(Refusal::IllegalValue);
        }
        if usize::from(first) + usize::from(count) > map_size {
            return Err(Refusal::IllegalAddress);
        }
        let addresses = first..first + count;
        if self.refused.iter().any(|one| addresses.contains(one)) {
            return Err(Refusal::IllegalAddress);
        }
        Ok(addresses)
    }
}

fn with_byte_count(bytes: &[u8]) -> Vec<u8> {
    let mut reply = vec![bytes.len() as u8];
    reply.extend(bytes);
    reply
}
