//! Pages that the ring holds and the meter does not give.

use super::description::Ring;
use crate::drivers::error::MeterError;
use crate::model::Entry;

/// Each of them must fail so often, while the meter answers other requests.
const TRIES: u8 = 2;
/// A longer run is not the fault of single pages.
const MOST_PAGES: usize = 24;

/// A run of such pages. It counts only once the page after it has come: a meter or a converter that
/// gives no page at all must not have its archive passed over.
pub struct Obstacle {
    /// Why its first page failed.
    pub cause: MeterError,
    cells: Vec<u32>,
    /// Of the page after `cells`.
    failures: u8,
}

/// What to do after a page has failed.
#[derive(PartialEq, Eq)]
pub enum Next {
    TryAgain,
    GoOn,
    GiveUp,
}

impl Obstacle {
    pub fn new(cause: MeterError) -> Self {
        Self {
            cause,
            cells: Vec::new(),
            failures: 0,
        }
    }

    pub fn failed_at(&mut self, cell: u32) -> Next {
        self.failures += 1;
        if self.failures < TRIES {
            return Next::TryAgain;
        }
        self.failures = 0;
        self.cells.push(cell);
        if self.cells.len() > MOST_PAGES {
            return Next::GiveUp;
        }
        Next::GoOn
    }

    /// A report of each page that was passed on the way to `following`.
    pub fn entries(self, ring: &Ring, following: &[u8]) -> Vec<Entry> {
        /// Enough of a page to tell this lap of the ring from the next.
        const STAMP_BYTES: usize = 6;
        let stamp = following.get(..STAMP_BYTES).unwrap_or_default();
        let report = |cell: &u32| Entry::Damaged {
            archive: ring.archive,
            cause: format!("page {cell} does not come: {}", self.cause),
            raw: [&[ring.type_code], &cell.to_le_bytes()[..2], stamp].concat(),
        };
        self.cells.iter().map(report).collect()
    }
}
