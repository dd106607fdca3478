//! Offers the rows that were set aside again, in passes that grow ever rarer.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::requests::StoreRequest;
use crate::store::OutboxRow;

const FIRST_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);
/// Rows are numbered from 1.
const BEFORE_ALL_ROWS: i64 = 0;

/// A pass offers each row once, whatever comes of it: the store keeps a row until it is released.
/// `after` is the last row that this pass has offered.
enum Pass {
    Paused {
        until: Instant,
    },
    Fetching {
        after: i64,
    },
    Offering {
        after: i64,
        rows: VecDeque<OutboxRow>,
    },
}

pub struct SetAsideRows {
    pass: Pass,
    next_pause: Duration,
}

impl SetAsideRows {
    pub fn new(now: Instant) -> Self {
        Self {
            pass: Pass::Paused { until: now },
            next_pause: FIRST_PAUSE,
        }
    }

    pub fn next_request(&mut self, now: Instant) -> Option<StoreRequest> {
        let after = match &self.pass {
            Pass::Paused { until } if *until <= now => BEFORE_ALL_ROWS,
            Pass::Offering { after, rows } if rows.is_empty() => *after,
            _ => return None,
        };
        self.pass = Pass::Fetching { after };
        Some(StoreRequest::SetAside { after })
    }

    pub fn fetched(&mut self, rows: Vec<OutboxRow>, now: Instant) {
        let Pass::Fetching { after } = self.pass else {
            return;
        };
        if !rows.is_empty() {
            let rows = rows.into();
            self.pass = Pass::Offering { after, rows };
            return;
        }
        let until = if after == BEFORE_ALL_ROWS {
            // Nothing is set aside, so the next row that is starts with the shortest pause.
            self.next_pause = FIRST_PAUSE;
            now + FIRST_PAUSE
        } else {
            let pause = self.next_pause;
            self.next_pause = (2 * pause).min(LONGEST_PAUSE);
            now + pause
        };
        self.pass = Pass::Paused { until };
    }

    pub fn offer_next(&mut self) -> Option<OutboxRow> {
        let Pass::Offering { after, rows } = &mut self.pass else {
            return None;
        };
        let row = rows.pop_front()?;
        *after = row.seq;
        Some(row)
    }

    /// The pass goes on where it is, with rows that are read afresh.
    pub fn forget_fetched(&mut self) {
        if let Pass::Offering { rows, .. } = &mut self.pass {
            rows.clear();
        }
    }
}
