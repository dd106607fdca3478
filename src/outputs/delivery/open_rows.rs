//! The rows that have been read from the store and that the cursor has not passed.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use crate::store::OutboxRow;

struct SentRow {
    seq: i64,
    /// Acknowledged or refused.
    is_settled: bool,
}

/// Every row up to `read_to` has been passed, or is in `sent`, or is in `waiting`, in this order.
/// The first row in `sent` is never settled.
pub struct OpenRows {
    sent: VecDeque<SentRow>,
    waiting: VecDeque<OutboxRow>,
    read_to: i64,
}

impl OpenRows {
    pub fn after(position: i64) -> Self {
        Self {
            sent: VecDeque::new(),
            waiting: VecDeque::new(),
            read_to: position,
        }
    }

    /// Every row up to this one is settled.
    pub fn position(&self) -> i64 {
        if let Some(row) = self.sent.front() {
            return row.seq - 1;
        }
        if let Some(row) = self.waiting.front() {
            return row.seq - 1;
        }
        self.read_to
    }

    pub fn read_to(&self) -> i64 {
        self.read_to
    }

    pub fn is_empty(&self) -> bool {
        self.sent.is_empty() && self.waiting.is_empty()
    }

    pub fn count_waiting(&self) -> usize {
        self.waiting.len()
    }

    /// From the first row that was sent and is not settled, to the last that was sent.
    pub fn in_flight(&self) -> Option<RangeInclusive<i64>> {
        let first = self.sent.front()?;
        let last = self.sent.back()?;
        Some(first.seq..=last.seq)
    }

    pub fn was_sent(&self, seq: i64) -> bool {
        self.place_of(seq).is_some()
    }

    /// `rows` are all that follow [`Self::read_to`], up to and with `last`.
    pub fn append(&mut self, rows: Vec<OutboxRow>, last: i64) {
        self.waiting.extend(rows);
        self.read_to = last;
    }

    pub fn send_next(&mut self) -> Option<OutboxRow> {
        let row = self.waiting.pop_front()?;
        self.sent.push_back(SentRow {
            seq: row.seq,
            is_settled: false,
        });
        Some(row)
    }

    pub fn settle(&mut self, seq: i64) {
        if let Some(place) = self.place_of(seq) {
            self.sent[place].is_settled = true;
        }
        while self.sent.front().is_some_and(|row| row.is_settled) {
            self.sent.pop_front();
        }
    }

    fn place_of(&self, seq: i64) -> Option<usize> {
        self.sent.binary_search_by_key(&seq, |row| row.seq).ok()
    }
}
