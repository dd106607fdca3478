//! The register map of table 24. A register that it does not list for this model and build is
//! refused.

use std::ops::Range;

use super::exception::Exception;
use super::measurements::{Counts, energy_scale_in};
use super::state::Vhm;
use crate::simulator::history::period::Period;
use crate::simulator::memory::Block;

// Each block has the addresses with one high byte.
const BLOCK_MASK: u16 = 0xFF00;
const IDENTITY: u16 = 0x0000;
const SETTINGS: u16 = 0x0300;
const LIVE: u16 = 0x1000;
const START_OF_HOUR: u16 = 0x1100;
const START_OF_DAY: u16 = 0x1200;
const START_OF_MONTH: u16 = 0x1300;

pub const CLOCK: u16 = 0x1000;
/// Energy, volume and mass.
const LIVE_TOTALS: Range<u16> = 0x1002..0x1008;

pub const SERIAL_BYTES: usize = 6;
const FIRMWARE_ID: u16 = 0x7C41;
/// "ETO".
const MANUFACTURER: u16 = 0x168F;
const DIAMETER_MM: u16 = 15;
const NOMINAL_LITRES_PER_HOUR: u16 = 1500;
const GENERATION: u16 = 2;

impl Vhm {
    pub fn read(&mut self, start: u16, count: u16) -> Result<Vec<u8>, Exception> {
        if let Some(code) = self.reply_faults.refusal(start, count) {
            return Err(Exception::Chosen(code));
        }
        let block = match start & BLOCK_MASK {
            IDENTITY => self.identity_block(),
            SETTINGS => self.settings.block(),
            LIVE => self.live_block(),
            START_OF_HOUR => self.snapshot_block(START_OF_HOUR, Period::Hour),
            START_OF_DAY => self.snapshot_block(START_OF_DAY, Period::Day),
            START_OF_MONTH => self.snapshot_block(START_OF_MONTH, Period::Month),
            _ => return Err(Exception::Register),
        };
        let bytes = block.read(start, count).ok_or(Exception::Register)?;
        self.reply_faults.note_read(start, count, LIVE_TOTALS);
        Ok(bytes)
    }

    /// In BCD.
    pub fn serial_bytes(&self) -> [u8; SERIAL_BYTES] {
        let mut bcd = [0; SERIAL_BYTES];
        let mut rest = self.serial;
        for byte in bcd.iter_mut().rev() {
            let two_digits = (rest % 100) as u8;
            *byte = ((two_digits / 10) << 4) | (two_digits % 10);
            rest /= 100;
        }
        self.firmware.serial_order.arrange(bcd)
    }

    fn identity_block(&self) -> Block {
        let firmware = &self.firmware;
        let mut block = Block::new(IDENTITY);
        block.put(0x0000, firmware.version().to_be_bytes());
        block.put(0x0001, FIRMWARE_ID.to_be_bytes());
        block.put(0x0004, self.serial_bytes());
        block.put(0x0008, firmware.model_code().to_be_bytes());
        block.put(0x0009, firmware.variant.to_be_bytes());
        if firmware.has_long_identity() {
            block.put(0x000A, firmware.word_order.encode(firmware.build_number()));
            block.put(0x000C, MANUFACTURER.to_be_bytes());
            block.put(0x000D, DIAMETER_MM.to_be_bytes());
            block.put(0x000E, NOMINAL_LITRES_PER_HOUR.to_be_bytes());
            block.put(0x000F, GENERATION.to_be_bytes());
        }
        block
    }

    fn live_block(&self) -> Block {
        let order = self.firmware.word_order;
        let status = self.status().register(self.firmware.nibble_order);
        let clock = self.history.clock() as u32;
        let unit = self.settings.energy_unit();
        let mut block = self.values_block(LIVE, clock, &self.live_counts(), unit);
        block.put(0x100A, order.encode(status));
        if self.firmware.has_rates {
            let rates = self.rates();
            block.put(0x1020, order.encode(rates.power));
            block.put(0x1022, order.encode(rates.litres_per_hour));
            block.put(0x1024, order.encode(rates.kilograms_per_hour));
            // The unit of power has the same code as that of energy.
            if self.firmware.has_unit_registers() {
                block.put(0x1026, unit.to_be_bytes());
            }
        }
        block
    }

    /// The values as the current period began, in the unit of that time; zeros in the meter's
    /// first period.
    fn snapshot_block(&self, first: u16, period: Period) -> Block {
        let Some(record) = self.history.last_written(period) else {
            let unit = self.energy_unit_at(self.history.life().start);
            return self.values_block(first, 0, &Counts::default(), unit);
        };
        let unit = self.energy_unit_at(record.gathered.end);
        let counts = Counts::of_record(&record, energy_scale_in(unit));
        self.values_block(first, record.span.end as u32, &counts, unit)
    }

    /// The fields that the live block and the three snapshots share.
    fn values_block(&self, first: u16, time: u32, counts: &Counts, unit: u16) -> Block {
        let order = self.firmware.word_order;
        let mut block = Block::new(first);
        block.put(first, order.encode(time));
        block.put(first + 0x02, order.encode(counts.energy));
        block.put(first + 0x04, order.encode(counts.litres));
        block.put(first + 0x06, order.encode(counts.kilograms));
        block.put(first + 0x08, counts.inlet_temperature.to_be_bytes());
        block.put(first + 0x09, counts.outlet_temperature.to_be_bytes());
        block.put(first + 0x0C, order.encode(counts.pulse_litres[0]));
        block.put(first + 0x0E, order.encode(counts.pulse_litres[1]));
        if self.firmware.is_tsu() {
            block.put(first + 0x10, order.encode(counts.pulse_litres[2]));
            block.put(first + 0x12, order.encode(counts.pulse_litres[3]));
        }
        if self.firmware.has_unit_registers() {
            block.put(first + 0x14, unit.to_be_bytes());
        }
        block
    }
}
