//! What the cursor knows and the store has yet to be told.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::requests::StoreRequest;

pub const SAVE_EVERY: Duration = Duration::from_millis(500);

/// A position that is not saved costs only repeats. One that is saved without the refused rows
/// before it would lose them, so each save carries all that the store has not confirmed.
pub struct Writes {
    /// What the store holds, or has been asked to. `None` after a save has failed.
    saved_position: Option<i64>,
    next_save: Instant,
    refused: BTreeSet<i64>,
    released: Vec<i64>,
}

impl Writes {
    pub fn new(saved_position: i64, now: Instant) -> Self {
        Self {
            saved_position: Some(saved_position),
            next_save: now,
            refused: BTreeSet::new(),
            released: Vec::new(),
        }
    }

    pub fn set_aside(&mut self, seq: i64) {
        self.refused.insert(seq);
    }

    pub fn release(&mut self, seq: i64) {
        self.released.push(seq);
    }

    pub fn save_at_once(&mut self, now: Instant) {
        self.next_save = now;
    }

    pub fn next_request(&mut self, position: i64, now: Instant) -> Option<StoreRequest> {
        if let Some(seq) = self.released.pop() {
            return Some(StoreRequest::Release { seq });
        }
        if self.saved_position == Some(position) || now < self.next_save {
            return None;
        }
        self.saved_position = Some(position);
        self.next_save = now + SAVE_EVERY;
        let refused = self.refused.iter().copied().collect();
        Some(StoreRequest::Save { position, refused })
    }

    pub fn saved(&mut self, refused: &[i64]) {
        for seq in refused {
            self.refused.remove(seq);
        }
    }

    pub fn save_failed(&mut self) {
        self.saved_position = None;
    }
}
