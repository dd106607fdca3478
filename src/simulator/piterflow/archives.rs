//! The measurement archives: their descriptors, their window and their record (3.5.2).

use super::exception::Exception;
use super::firmware::{NO_DATE, OutsideDates, WindowHoles};
use super::flags;
use super::measurements::{Diagnostics, minutes};
use super::state::Piterflow;
use super::windows::{
    ArchiveWindow, STRUCTURE_VERSION, WindowStart, archive_type, date_time, overwritten,
    period_of_type,
};
use crate::simulator::history::period::{FIRST_OF_MONTH, HOUR, Period, Seconds, date_fields};
use crate::simulator::history::record::{DAMAGED_MONTH, Label, Record};
use crate::simulator::memory::Structure;

const DESCRIPTOR_BYTES: usize = 16;
const RECORD_BYTES: u16 = 68;
// A period's least and greatest flow, as shares of its mean.
const LEAST_FLOW_SHARE: f64 = 0.9;
const GREATEST_FLOW_SHARE: f64 = 1.1;

impl Piterflow {
    pub fn archive_descriptor(&self, period: Period) -> Vec<u8> {
        let labels = self.labels(period);
        let date = |label: &Label| date_fields(label.time);
        let mut fields = Structure::new(DESCRIPTOR_BYTES);
        fields.put(0, [STRUCTURE_VERSION]);
        fields.put(2, labels.first().map_or(NO_DATE, date));
        fields.put(8, labels.last().map_or(NO_DATE, date));
        fields.put(14, RECORD_BYTES.to_le_bytes());
        fields.into_bytes()
    }

    /// Takes a write to the window's descriptor, from its register `offset` on.
    pub fn position_archive(&mut self, offset: u16, memory: &[u8]) -> Result<(), Exception> {
        let descriptor = overwritten(self.archive_window.descriptor, offset, memory)?;
        let [date @ .., archive_type, 0] = descriptor else {
            return Err(Exception::Value);
        };
        let period = if descriptor == [0; 8] {
            // All zeros name no archive, so the window stays with the one that it had.
            self.archive_window.period
        } else {
            period_of_type(archive_type).ok_or(Exception::Value)?
        };
        let start = if date == NO_DATE {
            self.start_at_newest(period)
        } else {
            Some(self.start_at(period, date_time(date)?)?)
        };
        self.archive_window = ArchiveWindow {
            descriptor,
            period,
            start,
        };
        Ok(())
    }

    fn start_at_newest(&self, period: Period) -> Option<WindowStart> {
        let newest = *self.labels(period).last()?;
        Some(WindowStart {
            time: newest.time,
            number: newest.number,
            // Once the clock has gone back, older records bear this date and later ones.
            oldest_shown: newest.number,
        })
    }

    /// The time must lie within the archive (3.5.2). Of two records alike, the older is first.
    fn start_at(&self, period: Period, time: Seconds) -> Result<WindowStart, Exception> {
        let labels = self.labels(period);
        let is_strict = self.firmware.outside_dates == OutsideDates::Exception;
        if is_strict && !is_in_descriptor(&labels, time) {
            return Err(Exception::Value);
        }
        if labels.iter().all(|label| label.time > time) {
            return Err(Exception::Value);
        }
        let not_earlier = labels.iter().filter(|label| label.time >= time);
        let Some(nearest) = not_earlier.min_by_key(|label| label.time) else {
            return Err(Exception::Value);
        };
        Ok(WindowStart {
            time,
            number: nearest.number,
            oldest_shown: 0,
        })
    }

    pub fn record_in_slot(&self, slot: u16) -> Option<Vec<u8>> {
        let period = self.archive_window.period;
        let start = self.archive_window.start?;
        let number = match self.firmware.window_holes {
            WindowHoles::Skip => start.number + u64::from(slot),
            WindowHoles::Blank => {
                let period_number = |time| period.number(time, FIRST_OF_MONTH);
                let due = period_number(start.time) + i64::from(slot);
                let labels = self.labels(period);
                let label = labels
                    .iter()
                    .filter(|label| label.number >= start.oldest_shown)
                    .find(|label| period_number(label.time) == due)?;
                label.number
            }
        };
        let record = self.history.held_record(period, number)?;
        Some(self.record_memory(period, &record))
    }

    fn labels(&self, period: Period) -> Vec<Label> {
        self.history.labels(period, self.firmware.stamp)
    }

    fn record_memory(&self, period: Period, record: &Record) -> Vec<u8> {
        let totals = &record.totals;
        let mean_flow = record.growth.volume * HOUR as f64 / record.growth.powered.max(1) as f64;
        let least_flow = (LEAST_FLOW_SHARE * mean_flow) as f32;
        let greatest_flow = (GREATEST_FLOW_SHARE * mean_flow) as f32;
        let diagnostics = Diagnostics::new(&self.firmware.model, record.supply_temperature);

        let mut fields = Structure::new(RECORD_BYTES.into());
        fields.put(0, [archive_type(period)]);
        fields.put(1, [STRUCTURE_VERSION]);
        fields.put(2, self.record_date(record));
        fields.put(8, minutes(totals.powered).to_le_bytes());
        fields.put(12, totals.volume.to_le_bytes());
        fields.put(20, totals.reverse_volume.to_le_bytes());
        fields.put(28, record_flags(record).to_le_bytes());
        fields.put(32, minutes(totals.stopped).to_le_bytes());
        fields.put(36, least_flow.to_le_bytes());
        fields.put(40, greatest_flow.to_le_bytes());
        fields.put(44, diagnostics.supply_volts.to_le_bytes());
        fields.put(48, diagnostics.inductor_temperature.to_le_bytes());
        fields.put(52, diagnostics.battery_left.to_le_bytes());
        fields.put(56, diagnostics.water_kiloohms.to_le_bytes());
        fields.put(60, diagnostics.state_flags.to_le_bytes());
        fields.put(64, diagnostics.inductor_milliamps.to_le_bytes());
        fields.into_bytes()
    }

    fn record_date(&self, record: &Record) -> [u8; 6] {
        let stamp = self.firmware.stamp.of(record.span);
        let [year, month, day, hour, minute, second] = date_fields(stamp);
        let month = if record.damaged { DAMAGED_MONTH } else { month };
        [year, month, day, hour, minute, second]
    }
}

/// A descriptor's range runs from the record written first to the one written last.
fn is_in_descriptor(labels: &[Label], time: Seconds) -> bool {
    match (labels.first(), labels.last()) {
        (Some(first), Some(last)) => (first.time..=last.time).contains(&time),
        _ => false,
    }
}

fn record_flags(record: &Record) -> u32 {
    let mut record_flags = 0;
    for fault in &record.faults {
        record_flags |= flags::of_fault(*fault);
    }
    record_flags
}
