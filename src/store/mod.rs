//! Records, events and delivery cursors in SQLite.

mod body;
mod cursors;
mod delivery;
mod derive;
mod error;
mod events;
mod gaps;
mod handle;
mod history;
mod ingest;
mod lock;
mod maintenance;
mod merge;
mod meters;
mod month;
mod places;
mod repairs;
mod rows;
mod schema;
mod service;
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
pub use repairs::{Renamed, RowCounts};
