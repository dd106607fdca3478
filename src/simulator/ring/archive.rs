//! An archive, and the ring of cells in which it keeps its pages (TVK manual, section 4).

use std::ops::Range;

use super::calendar::Period;

#[derive(Clone, Copy, Debug)]
pub struct Archive {
    pub content: Content,
    /// How many records it keeps. The ring has one cell more.
    pub size: u16,
    pub pages_per_reply: u8,
}

#[derive(Clone, Copy, Debug)]
pub enum Content {
    Records(Period, &'static [Part]),
    Journal(JournalKind),
}

/// A stretch of a page that has its own checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Usage,
    Totals,
}

#[derive(Clone, Copy, Debug)]
pub enum JournalKind {
    Faults,
    Operator,
}

impl Archive {
    /// As the controls call it.
    pub fn name(&self) -> &'static str {
        match self.content {
            Content::Records(Period::Hour, _) => "hourly",
            Content::Records(Period::Day, [Part::Totals]) => "daily_totals",
            Content::Records(Period::Day, _) => "daily",
            Content::Records(Period::Month, [Part::Totals]) => "monthly_totals",
            Content::Records(Period::Month, _) => "monthly",
            Content::Journal(JournalKind::Faults) => "faults",
            Content::Journal(JournalKind::Operator) => "operator",
        }
    }

    /// The parts of its pages, if it holds records of `period`.
    pub fn parts_for(&self, period: Period) -> Option<&'static [Part]> {
        match self.content {
            Content::Records(own_period, parts) if own_period == period => Some(parts),
            _ => None,
        }
    }
}

/// One archive at one moment.
pub struct Ring {
    pub archive: Archive,
    /// The cell of record 0, give or take whole turns.
    pub origin: u64,
    /// How many records it has ever been given.
    pub written: u64,
}

impl Ring {
    pub fn cell_count(&self) -> u64 {
        u64::from(self.archive.size) + 1
    }

    /// The sequence numbers of the records that have not been overwritten.
    pub fn kept(&self) -> Range<u64> {
        let oldest = self.written.saturating_sub(self.archive.size.into());
        oldest..self.written
    }

    /// Size, tail and head.
    pub fn pointers(&self) -> [u16; 3] {
        [self.archive.size, self.tail(), self.cell_of(self.written)]
    }

    pub fn cell_of(&self, sequence: u64) -> u16 {
        ((self.origin + sequence) % self.cell_count()) as u16
    }

    /// The sequence number of the record in `cell`, unless that is empty.
    pub fn sequence_in(&self, cell: u64) -> Option<u64> {
        let kept = self.kept();
        let past_tail = (cell + self.cell_count() - u64::from(self.tail())) % self.cell_count();
        let sequence = kept.start + past_tail;
        kept.contains(&sequence).then_some(sequence)
    }

    /// An origin that puts the tail in the upper half, so that the ring does not begin at cell 0
    /// and wraps early. `seed` picks the cell.
    pub fn scattered_origin(&self, seed: u64) -> u64 {
        let cells = self.cell_count();
        let tail = u64::from(self.archive.size) - seed % (cells / 2);
        tail + cells - self.kept().start % cells
    }

    /// The cell of the oldest record.
    fn tail(&self) -> u16 {
        self.cell_of(self.kept().start)
    }
}
