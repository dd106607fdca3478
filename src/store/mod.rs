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

pub use delivery::{Consumer, Item, Parcel};
pub use history::Range;
pub use ingest::Batch;
pub use lock::Lock;
pub use meters::{Cursor, Memory, Recollection};
pub use worker::{Store, StoreError};
