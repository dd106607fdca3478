//! Archives as rings of pages, and functions 0x41 and 0x42, which read and search them (TVK manual, 3.6 and 3.7).

use std::ops::Range;

use super::calendar::{DAY, HOUR, Period, Seconds, from_stamp, stamp};
use super::family::{Archive, Content, Family, Part};
use super::history::Record;
use super::image::Image;
use super::journal::Journal;
use super::meter::RingMeter;
use super::requests::Refusal;

const MONTH_OFFSET: usize = 1;
/// Past the stamp in every kind of page.
const DAMAGE_OFFSET: usize = 20;

/// One archive at one moment.
pub struct Ring {
    pub archive: Archive,
    /// The cell of record 0.
    origin: u64,
    /// How many records it has ever been given.
    written: u64,
}

impl Ring {
    /// The records that have not been overwritten.
    pub fn kept(&self) -> Range<u64> {
        self.written.saturating_sub(self.archive.size.into())..self.written
    }

    /// Size, tail and head.
    pub fn pointers(&self) -> [u16; 3] {
        [
            self.archive.size,
            self.cell(self.kept().start),
            self.cell(self.written),
        ]
    }

    fn cells(&self) -> u64 {
        u64::from(self.archive.size) + 1
    }

    fn cell(&self, sequence: u64) -> u16 {
        ((self.origin + sequence) % self.cells()) as u16
    }

    fn record_in(&self, cell: u64) -> Option<u64> {
        let kept = self.kept();
        let past_tail = (cell + self.cells() - u64::from(self.cell(kept.start))) % self.cells();
        Some(kept.start + past_tail).filter(|sequence| kept.contains(sequence))
    }
}

impl<F: Family> RingMeter<F> {
    pub fn rings(&self) -> impl Iterator<Item = Ring> {
        let with_origin = self.archives.iter().zip(&self.unit.origins);
        with_origin.map(|(&archive, &origin)| Ring {
            archive,
            origin,
            written: self.written(archive.content),
        })
    }

    /// Puts the tails of the chosen rings in their upper halves, so that none begins at cell 0 and all wrap early.
    pub fn place_rings(&mut self, chosen: impl Fn(Content) -> bool) {
        self.unit.origins.resize(self.archives.len(), 0);
        let serial = u64::from(self.settings.long(F::MAP.serial));
        for (index, &archive) in self
            .archives
            .iter()
            .enumerate()
            .filter(|(_, archive)| chosen(archive.content))
        {
            let ring = Ring {
                archive,
                origin: 0,
                written: self.written(archive.content),
            };
            let tail = u64::from(archive.size) - (serial + 7 * index as u64) % (ring.cells() / 2);
            self.unit.origins[index] = tail + ring.cells() - ring.kept().start % ring.cells();
        }
    }

    pub fn kept(&self, period: Period) -> Range<u64> {
        let ring = self
            .rings()
            .find(|ring| matches!(ring.archive.content, Content::Records(of, _) if of == period));
        ring.map_or(0..0, |ring| ring.kept())
    }

    pub fn journal(&self, content: Content) -> Option<&Journal> {
        match content {
            Content::Records(..) => None,
            Content::Faults => Some(&self.unit.faults),
            Content::Operator => Some(&self.unit.operator),
        }
    }

    pub fn part(&self, part: Part, record: &Record) -> Image {
        let [year, month, day, hour, ..] = stamp(self.stamp_time(record.end));
        match part {
            Part::Usage => self.family.usage_page([year, month, day, hour], record),
            Part::Totals => self.family.totals_page([year, month, day, hour], record),
        }
    }

    pub fn pages(&self, content: Content, sequences: impl Iterator<Item = u64>) -> Vec<u8> {
        let Content::Records(period, parts) = content else {
            let entries = sequences.filter_map(|sequence| self.journal(content)?.entry(sequence));
            return entries.flat_map(|entry| entry.page()).collect();
        };
        let written = self.unit.history.written(period, self.now);
        let mut pages = Vec::new();
        for (sequence, record) in
            sequences.filter_map(|sequence| Some((sequence, written.record(sequence)?)))
        {
            let start = pages.len();
            for &part in parts {
                let bytes = self.part(part, &record).bytes;
                pages.extend(&bytes);
                pages.extend(self.family.page_checksum(&bytes).to_le_bytes());
            }
            if self.unit.damaged.contains(&(period, sequence)) {
                pages[start
                    + if self.family.checksum_is_known() {
                        DAMAGE_OFFSET
                    } else {
                        MONTH_OFFSET
                    }] ^= 0x40;
            }
        }
        pages
    }

    /// Function 0x41. It gives as many pages as fit, and stops at either end of the archive.
    pub fn read_pages(&self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let &[kind, direction, low, high, count] = request else {
            return Err(Refusal::Value);
        };
        let ring = self.rings().nth(kind.into()).ok_or(Refusal::Value)?;
        let first = u64::from(u16::from_le_bytes([low, high]));
        if count == 0 || first >= ring.cells() || direction & !F::MAP.direction_mask != 0 {
            return Err(Refusal::Value);
        }
        let step = if direction & 1 == 0 {
            1
        } else {
            ring.cells() - 1
        };
        let cell = |index: u64| (first + index * step) % ring.cells();
        let wanted = 0..u64::from(count.min(ring.archive.pages_per_reply));
        let found: Vec<_> = wanted
            .map_while(|index| ring.record_in(cell(index)))
            .collect();

        let [low, high] = (cell(found.len() as u64) as u16).to_le_bytes();
        let mut reply = vec![kind, direction, low, high, found.len() as u8];
        reply.extend(self.pages(ring.archive.content, found.into_iter()));
        Ok(reply)
    }

    /// Function 0x42: the first page of the nearest date. The manuals do not say what an empty archive answers.
    pub fn find_page(&self, request: &[u8]) -> Result<Vec<u8>, Refusal> {
        let &[kind, year, month, day] = request else {
            return Err(Refusal::Value);
        };
        let ring = self.rings().nth(kind.into()).ok_or(Refusal::Value)?;
        let wanted = from_stamp([year, month, day, 0, 0, 0]).ok_or(Refusal::Value)?;
        let times: Vec<_> = match ring.archive.content {
            Content::Records(period, _) => {
                let written = self.unit.history.written(period, self.now);
                ring.kept()
                    .filter_map(|sequence| written.end(sequence))
                    .map(|end| self.stamp_time(end))
                    .collect()
            }
            content => ring
                .kept()
                .filter_map(|sequence| Some(self.journal(content)?.entry(sequence)?.time))
                .collect(),
        };
        let nearest = ring
            .kept()
            .zip(times)
            .min_by_key(|(_, time)| (time.div_euclid(DAY) - wanted / DAY).abs());
        let (sequence, time) = nearest.ok_or(Refusal::General)?;
        let ([year, month, day, ..], [low, high]) =
            (stamp(time), ring.cell(sequence).to_le_bytes());
        Ok(vec![kind, year, month, day, low, high])
    }

    /// A record bears the last hour that it covers, so a day or a month is stamped 23:00 of its last day.
    fn stamp_time(&self, period_end: Seconds) -> Seconds {
        if self.stamps_period_end {
            period_end
        } else {
            period_end - HOUR
        }
    }

    fn written(&self, content: Content) -> u64 {
        match content {
            Content::Records(period, _) => self.unit.history.written(period, self.now).count(),
            content => self.journal(content).map_or(0, Journal::count),
        }
    }
}
