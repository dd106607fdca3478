//! The five journals of section 3.

use std::ops::Range;

use super::exception::Exception;
use super::firmware::{BeyondDepth, JournalEnd, JournalEnergy};
use super::measurements::Counts;
use super::state::{DESIGN, EVENT_DEPTH, Vhm};
use crate::simulator::history::expected::empty_record;
use crate::simulator::history::period::Period;
use crate::simulator::history::record::Record;
use crate::simulator::memory::Structure;
use crate::simulator::meter::ExpectedRecord;

/// In one reply (3.2).
const MOST_RECORDS: u8 = 6;
const MCAL_PER_GCAL: f64 = 1000.0;
/// Every Unix time is a date, so a damaged record gets one in 2106 that is neither a whole hour
/// nor a blank.
const DAMAGED_TIME: u32 = 0xFFFF_FF01;

#[derive(Clone, Copy)]
enum JournalType {
    Periodic(Period),
    Events,
}

impl JournalType {
    fn numbered(number: u8) -> Option<Self> {
        match number {
            1 => Some(Self::Periodic(Period::Hour)),
            2 => Some(Self::Periodic(Period::Day)),
            3 => Some(Self::Periodic(Period::Month)),
            4 => Some(Self::Periodic(Period::Year)),
            5 => Some(Self::Events),
            _ => None,
        }
    }

    fn depth(self) -> u64 {
        match self {
            Self::Periodic(period) => DESIGN.depths.of(period),
            Self::Events => EVENT_DEPTH,
        }
    }
}

impl Vhm {
    /// Takes and gives the bytes after function code 44h.
    pub fn read_journal(&self, data: &[u8]) -> Result<Vec<u8>, Exception> {
        let &[type_number, index_high, index_low, count] = data else {
            return Err(Exception::Range);
        };
        let journal = JournalType::numbered(type_number).ok_or(Exception::Range)?;
        let index = u16::from_be_bytes([index_high, index_low]);
        if !(1..=MOST_RECORDS).contains(&count) {
            return Err(Exception::Range);
        }
        if u64::from(index) >= journal.depth()
            && let BeyondDepth::Fails(exception) = self.firmware.beyond_depth
        {
            return Err(exception);
        }
        let records = self.records_from(journal, index.into(), count.into())?;
        let mut reply = vec![type_number, index_high, index_low, records.len() as u8];
        reply.extend(records.concat());
        Ok(reply)
    }

    /// Index 0 is the newest record, and the others follow from newer to older.
    fn records_from(
        &self,
        journal: JournalType,
        index: usize,
        count: usize,
    ) -> Result<Vec<Vec<u8>>, Exception> {
        let numbers = self.held(journal).rev().skip(index).take(count);
        let mut records: Vec<Vec<u8>> = numbers
            .filter_map(|number| self.record_bytes(journal, number))
            .collect();
        if records.len() < count {
            match self.firmware.journal_end {
                JournalEnd::Blank(byte) => {
                    let blank = vec![byte; self.record_length(journal)];
                    records.resize(count, blank);
                }
                JournalEnd::Short => {}
                JournalEnd::Exception => return Err(Exception::Range),
            }
        }
        Ok(records)
    }

    fn held(&self, journal: JournalType) -> Range<u64> {
        match journal {
            JournalType::Periodic(period) => self.history.held(period),
            JournalType::Events => self.events.held(),
        }
    }

    /// In bytes.
    fn record_length(&self, journal: JournalType) -> usize {
        match journal {
            JournalType::Periodic(_) if self.firmware.is_tsu() => 36,
            JournalType::Periodic(_) => 28,
            JournalType::Events if self.firmware.pads_events => 10,
            JournalType::Events => 9,
        }
    }

    fn record_bytes(&self, journal: JournalType, number: u64) -> Option<Vec<u8>> {
        match journal {
            JournalType::Periodic(period) => self.period_bytes(period, number),
            JournalType::Events => self.event_bytes(number),
        }
    }

    fn period_bytes(&self, period: Period, number: u64) -> Option<Vec<u8>> {
        let record = self.history.held_record(period, number)?;
        let time = if record.damaged {
            DAMAGED_TIME
        } else {
            self.firmware.stamp.of(record.span) as u32
        };
        let counts = Counts::of_record(&record, self.journal_energy_scale());
        let order = self.firmware.word_order;

        let mut fields = Structure::new(self.record_length(JournalType::Periodic(period)));
        fields.put(0, order.encode(time));
        fields.put(4, order.encode(counts.energy));
        fields.put(8, order.encode(counts.litres));
        fields.put(12, order.encode(counts.kilograms));
        fields.put(16, counts.inlet_temperature.to_be_bytes());
        fields.put(18, counts.outlet_temperature.to_be_bytes());
        fields.put(20, order.encode(counts.pulse_litres[0]));
        fields.put(24, order.encode(counts.pulse_litres[1]));
        if self.firmware.is_tsu() {
            fields.put(28, order.encode(counts.pulse_litres[2]));
            fields.put(32, order.encode(counts.pulse_litres[3]));
        }
        Some(fields.into_bytes())
    }

    fn event_bytes(&self, number: u64) -> Option<Vec<u8>> {
        let entry = self.events.held_entry(number)?;
        let status = entry.event;

        let mut fields = Structure::new(self.record_length(JournalType::Events));
        fields.put(0, self.firmware.word_order.encode(entry.meter_time as u32));
        fields.put(4, [status.flow]);
        fields.put(5, [status.inlet]);
        fields.put(6, [status.outlet]);
        fields.put(7, [status.difference]);
        fields.put(8, [status.magnet]);
        Some(fields.into_bytes())
    }

    /// Counts of a record's energy to one Gcal. Records are converted as they are read, so all of
    /// them follow the unit that is set at the time.
    fn journal_energy_scale(&self) -> f64 {
        match self.firmware.journal_energy {
            JournalEnergy::Unit => MCAL_PER_GCAL * self.settings.units_per_gigacalorie(),
            JournalEnergy::Tenths => self.register_energy_scale(),
            JournalEnergy::Megacalorie => MCAL_PER_GCAL,
        }
    }

    pub fn expected_record(&self, record: &Record) -> ExpectedRecord {
        let energy_scale = self.journal_energy_scale();
        let counts = Counts::of_record(record, energy_scale);
        ExpectedRecord {
            totals: self.counter_points(&counts, energy_scale),
            values: counts.temperature_points(),
            ..empty_record(record)
        }
    }
}
