//! Archive pages, and functions 0x41 and 0x42, which read and search them (TVK manual, 3.6, 3.7).

use super::archive::{Content, JournalKind, Part, Ring};
use super::calendar::{DAY, HOUR, Period, Seconds, from_stamp, stamp};
use super::family::Family;
use super::image::Image;
use super::meter::{ArchiveStamp, RingMeter};
use super::records::Record;
use super::refusal::Refusal;
use super::unit::RecordId;

/// In the direction byte of function 0x41.
const BACKWARDS: u8 = 0x01;

const MONTH_OFFSET: usize = 1;
/// Past the stamp in every kind of page.
const VALUE_OFFSET: usize = 20;
/// High enough to make any month impossible.
const DAMAGED_BIT: u8 = 0x40;

/// A page, with the meter time that it bears.
struct DatedPage {
    sequence: u64,
    time: Seconds,
}

impl<F: Family> RingMeter<F> {
    /// Function 0x41. It gives as many pages as fit, and stops at either end of the archive.
    pub(super) fn read_pages(&self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let &[type_code, direction, cell_low, cell_high, count] = request else {
            return Err(Refusal::IllegalValue);
        };
        let ring = self.ring_of_type(type_code)?;
        let cells = ring.cell_count();
        let mut cell = u64::from(u16::from_le_bytes([cell_low, cell_high]));
        let is_known_direction = direction & !F::MAP.direction_mask == 0;
        if count == 0 || cell >= cells || !is_known_direction {
            return Err(Refusal::IllegalValue);
        }

        let is_backwards = direction & BACKWARDS != 0;
        let step = if is_backwards { cells - 1 } else { 1 };
        let mut found = Vec::new();
        for _ in 0..count.min(ring.archive.pages_per_reply) {
            let Some(sequence) = ring.sequence_in(cell) else {
                break;
            };
            found.push(sequence);
            cell = (cell + step) % cells;
        }

        self.check_readable(ring.archive.content, &found)?;

        let mut reply = vec![type_code, direction];
        reply.extend((cell as u16).to_le_bytes());
        reply.push(found.len() as u8);
        reply.extend(self.pages(ring.archive.content, found));
        Ok(reply)
    }

    /// Function 0x42: the first page of the nearest date.
    pub(super) fn find_page(&self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let &[type_code, year, month, day] = request else {
            return Err(Refusal::IllegalValue);
        };
        let ring = self.ring_of_type(type_code)?;
        let midnight = from_stamp([year, month, day, 0, 0, 0]).ok_or(Refusal::IllegalValue)?;
        let days_away = |page: &DatedPage| (page.time.div_euclid(DAY) - midnight / DAY).abs();
        let Some(nearest) = self.dated_pages(&ring).into_iter().min_by_key(days_away) else {
            // The manuals do not say what an empty archive answers.
            return Err(Refusal::General);
        };

        let [year, month, day, ..] = stamp(nearest.time);
        let mut reply = vec![type_code, year, month, day];
        reply.extend(ring.cell_of(nearest.sequence).to_le_bytes());
        Ok(reply)
    }

    /// The pages with these sequence numbers, one after another.
    pub fn pages(&self, content: Content, sequences: impl IntoIterator<Item = u64>) -> Vec<u8> {
        match content {
            Content::Records(period, parts) => self.record_pages(period, parts, sequences),
            Content::Journal(kind) => self.journal_pages(kind, sequences),
        }
    }

    pub(super) fn page_part(&self, part: Part, record: &Record) -> Image {
        let [year, month, day, hour, ..] = stamp(self.stamp_time(record.period, record.end));
        let is_hourly = record.period == Period::Hour;
        let hour = match self.day_page_hour {
            Some(fixed) if !is_hourly => fixed,
            _ => hour,
        };
        let page_stamp = [year, month, day, hour];
        match part {
            Part::Usage => self.family.usage_page(page_stamp, record),
            Part::Totals => self.family.totals_page(page_stamp, record),
        }
    }

    /// One bad page spoils the whole reply. A separate page of totals for its period is sound.
    fn check_readable(&self, content: Content, sequences: &[u64]) -> Result<(), Refusal> {
        let Content::Records(period, [Part::Usage, ..]) = content else {
            return Ok(());
        };
        for &sequence in sequences {
            let page = RecordId { period, sequence };
            if self.unit.ignored_pages.contains(&page) {
                return Err(Refusal::Silence);
            }
            if self.unit.refused_pages.contains(&page) {
                return Err(Refusal::Internal);
            }
        }
        Ok(())
    }

    fn record_pages(
        &self,
        period: Period,
        parts: &[Part],
        sequences: impl IntoIterator<Item = u64>,
    ) -> Vec<u8> {
        let series = self.record_series(period);
        let mut pages = Vec::new();
        for sequence in sequences {
            let Some(record) = series.record(sequence) else {
                continue;
            };
            let page_start = pages.len();
            for &part in parts {
                let bytes = self.page_part(part, &record).bytes;
                pages.extend(&bytes);
                pages.extend(self.family.page_checksum(&bytes).to_le_bytes());
            }
            if self.unit.is_damaged(period, sequence) {
                pages[page_start + self.damage_offset()] ^= DAMAGED_BIT;
            }
        }
        pages
    }

    /// A reader that cannot verify the checksum can see damage only in the date.
    fn damage_offset(&self) -> usize {
        if self.family.checksum_is_known() {
            VALUE_OFFSET
        } else {
            MONTH_OFFSET
        }
    }

    fn journal_pages(
        &self,
        kind: JournalKind,
        sequences: impl IntoIterator<Item = u64>,
    ) -> Vec<u8> {
        let journal = self.unit.journal(kind);
        sequences
            .into_iter()
            .filter_map(|sequence| journal.entry(sequence))
            .flat_map(|entry| entry.page())
            .collect()
    }

    /// Oldest first.
    fn dated_pages(&self, ring: &Ring) -> Vec<DatedPage> {
        let mut pages = Vec::new();
        match ring.archive.content {
            Content::Records(period, _) => {
                let series = self.record_series(period);
                for sequence in ring.kept() {
                    if let Some(end) = series.end(sequence) {
                        let time = self.stamp_time(period, end);
                        pages.push(DatedPage { sequence, time });
                    }
                }
            }
            Content::Journal(kind) => {
                for sequence in ring.kept() {
                    if let Some(entry) = self.unit.journal(kind).entry(sequence) {
                        let time = entry.time;
                        pages.push(DatedPage { sequence, time });
                    }
                }
            }
        }
        pages
    }

    fn ring_of_type(&self, type_code: u8) -> Result<Ring, Refusal> {
        if self.refused_archives.contains(&type_code) {
            return Err(Refusal::IllegalAddress);
        }
        let ring = self.rings().nth(type_code.into());
        ring.ok_or(Refusal::IllegalValue)
    }

    fn stamp_time(&self, period: Period, period_end: Seconds) -> Seconds {
        let archive_stamp = match self.month_stamp {
            Some(month_stamp) if period == Period::Month => month_stamp,
            _ => self.archive_stamp,
        };
        match archive_stamp {
            ArchiveStamp::LastHour => period_end - HOUR,
            ArchiveStamp::PeriodEnd => period_end,
        }
    }
}
