//! What the cursor asks of the store, and what it is told in return.

use crate::store::OutboxRow;

/// How many row numbers one read covers.
pub const CHUNK: i64 = 512;

#[derive(Debug, PartialEq)]
pub enum StoreRequest {
    /// Where the consumer stood when it was last saved.
    Position,
    /// The rows of the [`CHUNK`] numbers that follow `after`.
    Rows { after: i64 },
    /// The first few of the rows that follow `after` and were set aside.
    SetAside { after: i64 },
    /// Sets the refused rows aside and moves the saved position: both, or neither.
    Save { position: i64, refused: Vec<i64> },
    /// A row that was set aside has been taken after all. This has no reply.
    Release { seq: i64 },
}

/// Replies may come late, and in any order.
#[derive(Debug)]
pub enum StoreReply {
    Position(i64),
    PositionFailed,
    /// All rows that follow `after`, up to and with `last`. Some numbers have no row.
    Rows {
        after: i64,
        last: i64,
        rows: Vec<OutboxRow>,
    },
    RowsFailed {
        after: i64,
    },
    /// Empty if there are no more, or if the store cannot read them.
    SetAside(Vec<OutboxRow>),
    Saved {
        refused: Vec<i64>,
    },
    SaveFailed,
}
