//! The five journals of section 3.

use super::firmware::{JournalEnd, JournalEnergy};
use super::functions::register_bytes;
use super::measurements::{REGISTER_COUNTS, Tally, hundredths, temperature_points};
use super::{DESIGN, EVENT_DEPTH, Exception, Vhm};
use crate::simulator::history::Record;
use crate::simulator::history::period::Period;
use crate::simulator::history::truth::covering;
use crate::simulator::meter::ExpectedRecord;

/// Every Unix time is a date, so a damaged record gets one in 2106 that is neither a whole hour nor a blank.
const DAMAGED_TIME: u32 = 0xFFFF_FF01;

impl Vhm {
    /// The reply's bytes after the function code.
    pub(super) fn read_journal(
        &self,
        kind: u8,
        index: u16,
        count: u8,
    ) -> Result<Vec<u8>, Exception> {
        let period = match kind {
            1..=4 => Some(Period::ALL[usize::from(kind - 1)]),
            5 => None,
            _ => return Err(Exception::Range),
        };
        let (depth, held, length) = match period {
            Some(period) => (
                DESIGN.depths[period as usize],
                self.history.held(period),
                20 + 4 * self.firmware.pulse_ports(),
            ),
            None => (EVENT_DEPTH, self.events.held(), self.event_length()),
        };
        if u64::from(index) >= depth || !(1..=6).contains(&count) {
            return Err(Exception::Range);
        }
        let numbers = held.rev().skip(index.into()).take(count.into());
        let mut records: Vec<Vec<u8>> = match period {
            Some(period) => numbers
                .filter_map(|number| self.record_bytes(period, number))
                .collect(),
            None => numbers
                .filter_map(|number| self.event_bytes(number))
                .collect(),
        };
        match self.firmware.journal_end {
            JournalEnd::Blank(byte) => records.resize(count.into(), vec![byte; length]),
            JournalEnd::Exception if records.len() < count.into() => return Err(Exception::Range),
            JournalEnd::Exception | JournalEnd::Short => {}
        }
        Ok([
            &[kind][..],
            &index.to_be_bytes(),
            &[records.len() as u8],
            &records.concat(),
        ]
        .concat())
    }

    /// Records are converted as they are read, so all of them follow the unit that is set now.
    fn journal_counts_per_gigacalorie(&self) -> f64 {
        match self.firmware.journal_energy {
            JournalEnergy::Unit => 1000.0 * self.settings.units_per_gigacalorie(),
            JournalEnergy::Tenths => REGISTER_COUNTS * self.settings.units_per_gigacalorie(),
            JournalEnergy::Megacalorie => 1000.0,
        }
    }

    fn record_bytes(&self, period: Period, number: u64) -> Option<Vec<u8>> {
        let record = self.history.held_record(period, number)?;
        let time = if record.damaged {
            DAMAGED_TIME
        } else {
            self.firmware.stamp.of(record.period) as u32
        };
        let tally = Tally::new(&record.totals, self.journal_counts_per_gigacalorie());
        let words = |value| self.firmware.words(value);
        let mut registers = [time, tally.energy, tally.volume, tally.mass]
            .map(words)
            .concat();
        registers.extend(
            [record.supply_temperature, record.return_temperature]
                .map(|t| hundredths(t).cast_unsigned()),
        );
        registers.extend(
            tally
                .pulses
                .into_iter()
                .take(self.firmware.pulse_ports())
                .flat_map(words),
        );
        Some(register_bytes(&registers))
    }

    fn event_length(&self) -> usize {
        9 + usize::from(self.firmware.pads_events)
    }

    fn event_bytes(&self, number: u64) -> Option<Vec<u8>> {
        let entry = self.events.held_entry(number)?;
        let mut bytes = register_bytes(&self.firmware.words(entry.meter_time as u32));
        bytes.extend(entry.event.event_bytes());
        bytes.resize(self.event_length(), 0);
        Some(bytes)
    }

    pub(super) fn expected_record(&self, record: &Record) -> ExpectedRecord {
        let scale = self.journal_counts_per_gigacalorie();
        ExpectedRecord {
            totals: self.counter_points(&Tally::new(&record.totals, scale), scale),
            values: temperature_points(record.supply_temperature, record.return_temperature),
            ..covering(record)
        }
    }
}
