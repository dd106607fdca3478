//! Sends stored rows in batches, at a rate that a host can follow.
//!
//! Data must go at QoS 0, which nothing acknowledges. A subscription sent after a batch is answered,
//! and shows that the broker has had all of it. No row is sent until then.

use std::time::Duration;

use tokio::time::Instant;

const LARGEST_BATCH: usize = 256;
/// Batches are small enough to go this often, so that the rate is even.
const BATCHES_A_SECOND: u32 = 10;

pub struct SentRow {
    pub seq: i64,
    /// `None` for a row that comes to no message.
    pub device: Option<String>,
    pub refusal: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Filling,
    /// The subscription is still to be answered.
    Confirming,
    Confirmed {
        at: Instant,
    },
}

pub struct History {
    stage: Stage,
    batch: Vec<SentRow>,
    batch_size: usize,
    time_of_a_row: Duration,
    next_batch: Instant,
}

impl History {
    pub fn new(rows_a_second: u32) -> Self {
        let batch_size = (rows_a_second / BATCHES_A_SECOND) as usize;
        Self {
            stage: Stage::Filling,
            batch: Vec::new(),
            batch_size: batch_size.clamp(1, LARGEST_BATCH),
            time_of_a_row: Duration::from_secs(1) / rows_a_second.max(1),
            next_batch: Instant::now(),
        }
    }

    pub fn has_room(&self) -> bool {
        let has_place = self.stage == Stage::Filling && self.batch.len() < self.batch_size;
        has_place && self.pause_ends().is_none()
    }

    /// `None` unless the next batch has to wait for its time.
    pub fn pause_ends(&self) -> Option<Instant> {
        (Instant::now() < self.next_batch).then_some(self.next_batch)
    }

    pub fn add(&mut self, row: SentRow) {
        self.batch.push(row);
    }

    /// True if there is a batch to confirm.
    pub fn close_batch(&mut self) -> bool {
        if self.stage != Stage::Filling || self.batch.is_empty() {
            return false;
        }
        self.stage = Stage::Confirming;
        let messages = self.batch.iter().filter(|row| row.device.is_some()).count();
        self.next_batch = Instant::now() + self.time_of_a_row * messages as u32;
        true
    }

    pub fn refused(&mut self, seq: i64, reason: String) {
        if let Some(row) = self.batch.iter_mut().find(|row| row.seq == seq) {
            row.refusal = Some(reason);
        }
    }

    pub fn confirmed(&mut self) {
        if self.stage == Stage::Confirming {
            self.stage = Stage::Confirmed { at: Instant::now() };
        }
    }

    /// With how long ago it was confirmed.
    pub fn confirmed_batch(&self) -> Option<(&[SentRow], Duration)> {
        match self.stage {
            Stage::Confirmed { at } => Some((&self.batch, at.elapsed())),
            Stage::Filling | Stage::Confirming => None,
        }
    }

    pub fn take_batch(&mut self) -> Vec<SentRow> {
        self.stage = Stage::Filling;
        std::mem::take(&mut self.batch)
    }
}
