//! Records, events and delivery cursors in SQLite.

mod body;
mod cursors;
mod delivery;
mod error;
mod events;
mod gaps;
mod handle;
mod history;
mod ingest;
mod lock;
mod maintenance;
mod meters;
mod rows;
mod schema;
mod settings;
mod writer;

#[cfg(test)]
mod tests;

pub use cursors::Cursor;
pub use delivery::{Consumer, Item, OutboxRow};
pub use error::StoreError;
pub use handle::Store;
pub use history::{Order, Range};
pub use ingest::{Batch, Ingested};
pub use lock::Lock;
pub use meters::{SavedState, SavedTotals, StoredMeter};
