//! Finding and stepping through the archives (3.3), and the record of table 22.

use std::ops::Range;

use super::faults::{notice_flag, symptom};
use super::layout::Sample;
use super::{DESIGN, EVENT_DEPTH, Karat};
use crate::simulator::history::Record;
use crate::simulator::history::period::{Period, Seconds, date_fields};
use crate::simulator::history::stretch::Counters;
use crate::simulator::history::truth::covering;
use crate::simulator::meter::{ExpectedRecord, Points};

/// The cell of a ring's first record, so that no reader gets by on its being 0.
const FIRST_CELL: u64 = 17;
const VALUES_BYTES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Archive {
    Consumption(Period),
    Integral(Period),
    Events,
}

impl Archive {
    /// By the Y of its registers, 0x20Y0.
    pub fn numbered(number: u8) -> Option<Self> {
        match number {
            0 => Some(Self::Consumption(Period::Hour)),
            1 => Some(Self::Consumption(Period::Day)),
            2 => Some(Self::Consumption(Period::Month)),
            3 => Some(Self::Integral(Period::Month)),
            5 => Some(Self::Events),
            9 => Some(Self::Integral(Period::Day)),
            _ => None,
        }
    }

    fn period(self) -> Option<Period> {
        match self {
            Self::Consumption(period) | Self::Integral(period) => Some(period),
            Self::Events => None,
        }
    }

    fn cell(self, number: u64) -> u16 {
        let depth = self
            .period()
            .map_or(EVENT_DEPTH, |period| DESIGN.depths[period as usize]);
        ((number + FIRST_CELL) % depth) as u16
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Target {
    /// Until something is asked for.
    #[default]
    Newest,
    /// Hour, day, month, year.
    Date([u8; 4]),
    Index([u8; 2]),
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Find,
    Later,
    Earlier,
}

/// There is one for all archives: reading another archive loses the place.
#[derive(Debug, Default)]
pub struct Position {
    pub target: Target,
    last_read: Option<(Archive, u64)>,
}

impl Position {
    pub fn seek(&mut self, target: Target) {
        *self = Self {
            target,
            last_read: None,
        };
    }
}

impl Karat {
    fn held(&self, archive: Archive) -> Range<u64> {
        archive
            .period()
            .map_or_else(|| self.journal.held(), |period| self.history.held(period))
    }

    /// The number of the record that a target names, or one past the newest.
    pub(super) fn find(&self, archive: Archive, target: Target) -> u64 {
        let held = self.held(archive);
        let found = match target {
            Target::Newest => held.clone().next_back(),
            Target::Index(index) => held
                .clone()
                .find(|number| archive.cell(*number) == u16::from_le_bytes(index)),
            Target::Date([hour, day, month, year]) => {
                let stamps: Vec<(u64, Seconds)> = match archive.period() {
                    Some(period) => self
                        .history
                        .periods(period)
                        .map(|(n, span)| (n, self.stamp.of(span)))
                        .collect(),
                    None => held
                        .clone()
                        .zip(self.journal.entries().map(|entry| entry.meter_time))
                        .collect(),
                };
                // The record asked for, or else the nearest in the future (3.3.2); of two alike, the older.
                let dates = stamps.into_iter().map(|(number, stamp)| {
                    let [year, month, day, hour, ..] = date_fields(stamp);
                    ([year, month, day, hour], number)
                });
                dates
                    .filter(|(date, _)| *date >= [year, month, day, hour])
                    .min()
                    .map(|(_, number)| number)
            }
        };
        found.unwrap_or(held.end)
    }

    /// Moves the position and reads the record there. A step off either end gives a blank and moves nothing.
    pub(super) fn step(&mut self, archive: Archive, step: Step) -> Vec<u8> {
        let from = match (step, self.position.last_read) {
            (Step::Later | Step::Earlier, Some((read, number))) if read == archive => number,
            _ => self.find(archive, self.position.target),
        };
        let held = self.held(archive);
        let to = match step {
            Step::Find => from,
            // The ring may have overtaken the position.
            Step::Later => held.start.max(from + 1),
            Step::Earlier => from.checked_sub(1).unwrap_or(held.end),
        };
        self.position.last_read = Some((archive, if held.contains(&to) { to } else { from }));
        self.record_bytes(archive, to)
    }

    pub(super) fn record_bytes(&self, archive: Archive, number: u64) -> Vec<u8> {
        // Only its date marks a missing record (3.3.2).
        let (cells, date, mut values) = match self.contents(archive, number) {
            Some((written, date, values)) => (self.cells(archive, number, written), date, values),
            None => ([0; 5], [0xFF; 5], Vec::new()),
        };
        values.resize(VALUES_BYTES, 0);
        // On the 213 an index is one byte, too small for the deeper rings; it keeps the low one.
        let widths = if self.model == 213 {
            [1; 5]
        } else {
            [2, 2, 1, 1, 2]
        };
        let indexes = cells
            .into_iter()
            .zip(widths)
            .flat_map(|(cell, width)| cell.to_le_bytes().into_iter().take(width));
        let mut bytes: Vec<u8> = indexes.chain(date).chain(values).collect();
        // The manual calls it SUM16 and gives no algorithm.
        bytes.extend(
            bytes
                .iter()
                .map(|byte| u16::from(*byte))
                .sum::<u16>()
                .to_le_bytes(),
        );
        bytes
    }

    /// The site's time at which a record was written, its date from minute to year, and its values.
    fn contents(&self, archive: Archive, number: u64) -> Option<(Seconds, [u8; 5], Vec<u8>)> {
        let date = |time| {
            let [year, month, day, hour, minute, _] = date_fields(time);
            [minute, hour, day, month, year]
        };
        let Some(period) = archive.period() else {
            let entry = self.journal.held_entry(number)?;
            return Some((entry.site_time, date(entry.meter_time), vec![entry.event]));
        };
        let record = self.history.held_record(period, number)?;
        let counters = if matches!(archive, Archive::Integral(_)) {
            record.totals
        } else {
            record.growth
        };
        let sample = self.record_sample(&record, counters);
        let mut date = date(sample.time);
        if record.damaged {
            date[3] = 13;
        }
        Some((
            record.gathered.end,
            date,
            self.layout.encode(&sample).concat(),
        ))
    }

    /// The record's own cell, and the newest cell of each other archive as it was written.
    fn cells(&self, own: Archive, number: u64, written: Seconds) -> [u16; 5] {
        let [hour, day, month] =
            [Period::Hour, Period::Day, Period::Month].map(Archive::Consumption);
        [
            hour,
            day,
            month,
            Archive::Integral(Period::Month),
            Archive::Events,
        ]
        .map(|archive| {
            let newest = match archive.period() {
                period if period == own.period() => number,
                Some(period) => self.history.written_by(period, written).saturating_sub(1),
                None => self
                    .journal
                    .written_before(written)
                    .count()
                    .saturating_sub(1) as u64,
            };
            archive.cell(newest)
        })
    }

    pub(super) fn record_sample(&self, record: &Record, counters: Counters) -> Sample {
        let faults = record
            .faults
            .iter()
            .filter_map(|fault| symptom(*fault))
            .map(|symptom| symptom.flag);
        let notices = (self.journal.written_before(record.gathered.end))
            .filter(|entry| entry.site_time >= record.gathered.start)
            .map(|entry| notice_flag(entry.event));
        Sample {
            time: self.stamp.of(record.period),
            counters,
            supply_temperature: record.supply_temperature,
            return_temperature: record.return_temperature,
            flags: faults.chain(notices).fold(0, |flags, flag| flags | flag),
        }
    }

    pub(super) fn expected_record(&self, period: Period, record: &Record) -> ExpectedRecord {
        let sample = self.record_sample(record, record.growth);
        let (consumption, values) = self.layout.points(&sample);
        let totals = match period {
            Period::Hour => Points::new(),
            _ => {
                self.layout
                    .points(&Sample {
                        counters: record.totals,
                        ..sample
                    })
                    .0
            }
        };
        ExpectedRecord {
            consumption,
            totals,
            values,
            ..covering(record)
        }
    }
}
