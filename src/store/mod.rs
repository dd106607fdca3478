//! Records, events and delivery cursors in SQLite.

mod delivery;
mod events;
mod history;
mod ingest;
mod lock;
mod maintenance;
mod meters;
mod rows;
mod schema;
mod worker;

#[cfg(test)]
mod tests;

pub use delivery::{Consumer, Item, OutboxRow};
pub use history::Range;
pub use ingest::Batch;
pub use lock::Lock;
pub use meters::{Cursor, SavedState, StoredMeter};
pub use worker::{Store, StoreError};
