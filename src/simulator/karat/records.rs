//! The record of table 22, which the periodic archives and the journal share.

use super::archives::Archive;
use super::faults::fault_flag;
use super::firmware::Model;
use super::layout::Sample;
use super::state::Karat;
use crate::simulator::history::expected::empty_record;
use crate::simulator::history::period::{HOUR, Period, Seconds, date_fields};
use crate::simulator::history::record::{DAMAGED_MONTH, Record};
use crate::simulator::history::segment::Counters;
use crate::simulator::memory::Structure;
use crate::simulator::meter::ExpectedRecord;

/// Only its date marks a missing record (3.3.2).
const NO_DATE: [u8; 5] = [0xFF; 5];

/// The record's own index, and the newest index of each other archive as it was written.
#[derive(Default)]
struct Indexes {
    hourly: u16,
    daily: u16,
    monthly: u16,
    monthly_integral: u16,
    events: u16,
}

struct Contents {
    indexes: Indexes,
    /// Minute, hour, day, month, year.
    date: [u8; 5],
    /// Up to twelve parameters of four bytes, or an event's code.
    values: Vec<u8>,
}

impl Contents {
    fn missing() -> Self {
        Self {
            indexes: Indexes::default(),
            date: NO_DATE,
            values: Vec::new(),
        }
    }

    /// An index is one byte here, too small for the deeper rings; it keeps the low one.
    fn bytes_of_213(&self) -> Vec<u8> {
        let mut record = Structure::new(58);
        record.put(0, [self.indexes.hourly as u8]);
        record.put(1, [self.indexes.daily as u8]);
        record.put(2, [self.indexes.monthly as u8]);
        record.put(3, [self.indexes.monthly_integral as u8]);
        record.put(4, [self.indexes.events as u8]);
        record.put(5, self.date);
        record.put(10, &self.values);
        with_checksum(record.into_bytes())
    }

    fn bytes_of_223(&self) -> Vec<u8> {
        let mut record = Structure::new(61);
        record.put(0, self.indexes.hourly.to_le_bytes());
        record.put(2, self.indexes.daily.to_le_bytes());
        record.put(4, [self.indexes.monthly as u8]);
        record.put(5, [self.indexes.monthly_integral as u8]);
        record.put(6, self.indexes.events.to_le_bytes());
        record.put(8, self.date);
        record.put(13, &self.values);
        with_checksum(record.into_bytes())
    }
}

/// The manual calls it SUM16 and gives no algorithm.
fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let sum: u16 = bytes.iter().map(|byte| u16::from(*byte)).sum();
    bytes.extend(sum.to_le_bytes());
    bytes
}

fn record_date(time: Seconds, is_damaged: bool) -> [u8; 5] {
    let [year, month, day, hour, minute, _second] = date_fields(time);
    let month = if is_damaged { DAMAGED_MONTH } else { month };
    [minute, hour, day, month, year]
}

impl Karat {
    pub fn record_bytes(&self, archive: Archive, number: u64) -> Vec<u8> {
        let contents = match archive.period() {
            Some(period) => self.period_contents(archive, period, number),
            None => self.event_contents(number),
        };
        let contents = contents.unwrap_or_else(Contents::missing);
        match self.firmware.model {
            Model::Kompakt213 => contents.bytes_of_213(),
            Model::Kompakt223 => contents.bytes_of_223(),
        }
    }

    fn period_contents(&self, archive: Archive, period: Period, number: u64) -> Option<Contents> {
        let record = self.history.held_record(period, number)?;
        let counters = match archive {
            Archive::Integral(_) => self.held_totals(period, number, &record),
            _ => record.growth,
        };
        let sample = self.record_sample(&record, counters);
        let layout = self.layout_at(record.gathered.end);
        Some(Contents {
            indexes: self.indexes(archive, number, record.gathered.end),
            date: record_date(sample.time, record.damaged),
            values: layout.encode(&sample).concat(),
        })
    }

    /// What the integral record of this number holds now.
    fn held_totals(&self, period: Period, number: u64, record: &Record) -> Counters {
        let written_at = record.gathered.end;
        let age = self.history.site_time() - written_at;
        let is_newest = number + 1 == self.history.held(period).end;
        if is_newest && age < self.firmware.totals_renewal {
            return self.history.totals_at(written_at - HOUR);
        }
        record.totals
    }

    fn event_contents(&self, number: u64) -> Option<Contents> {
        let entry = self.journal.held_entry(number)?;
        Some(Contents {
            indexes: self.indexes(Archive::Events, number, entry.site_time),
            date: record_date(entry.meter_time, false),
            values: vec![entry.event.code()],
        })
    }

    /// For the record of this number in `own`, which was written at this time of the site's.
    fn indexes(&self, own: Archive, number: u64, written_at: Seconds) -> Indexes {
        let index_in = |archive: Archive| {
            if archive.period() == own.period() {
                archive.index(number)
            } else {
                archive.index(self.newest_at(archive, written_at))
            }
        };
        Indexes {
            hourly: index_in(Archive::Consumption(Period::Hour)),
            daily: index_in(Archive::Consumption(Period::Day)),
            monthly: index_in(Archive::Consumption(Period::Month)),
            monthly_integral: index_in(Archive::Integral(Period::Month)),
            events: index_in(Archive::Events),
        }
    }

    /// The number of an archive's newest record at a time of the site's; 0 if it had none.
    fn newest_at(&self, archive: Archive, time: Seconds) -> u64 {
        let written = match archive.period() {
            Some(period) => self.history.written_by(period, time),
            None => self.journal.written_before(time).count() as u64,
        };
        written.saturating_sub(1)
    }

    /// `counters` are the record's growth or its totals.
    pub fn record_sample(&self, record: &Record, counters: Counters) -> Sample {
        Sample {
            time: self.firmware.stamp.of(record.span),
            counters,
            supply_temperature: record.supply_temperature,
            return_temperature: record.return_temperature,
            flags: self.record_flags(record),
        }
    }

    fn record_flags(&self, record: &Record) -> u32 {
        let mut flags = 0;
        for fault in &record.faults {
            flags |= fault_flag(*fault);
        }
        for entry in self.journal.written_before(record.gathered.end) {
            if entry.site_time >= record.gathered.start {
                flags |= entry.event.flag();
            }
        }
        flags
    }

    pub fn expected_record(&self, period: Period, record: &Record) -> ExpectedRecord {
        let growth = self.record_sample(record, record.growth);
        let layout = self.layout_at(record.gathered.end);
        let mut expected = empty_record(record);
        expected.consumption = layout.counter_points(&growth);
        expected.values = layout.temperature_points(&growth);
        // There is no hourly integral archive.
        if period != Period::Hour {
            let totals = Sample {
                counters: record.totals,
                ..growth
            };
            expected.totals = layout.counter_points(&totals);
        }
        expected
    }
}
