//! Records, events and delivery cursors in SQLite.

mod batch;
mod body;
mod compaction;
mod cursors;
mod decoding;
mod delivery;
mod derive;
mod due;
mod error;
mod events;
mod evidence;
mod file;
mod gaps;
mod handle;
mod history;
mod ingest;
mod intake;
mod lock;
mod maintenance;
mod merge;
mod meters;
mod monthly;
mod places;
mod readers;
mod repairs;
mod rereads;
mod reviews;
mod rows;
mod saved_state;
mod schema;
mod selection;
mod service;
mod settings;
mod state;
mod statement_input;
mod texts;
mod unsaved;
mod wall;
mod writer;

#[cfg(test)]
mod tests;

pub use batch::{Batch, Counts, Ingested, Purpose};
pub use cursors::Cursor;
pub use delivery::{Consumer, Item, OutboxRow};
pub use error::StoreError;
pub use handle::Store;
pub use history::{Order, Range};
pub use lock::Lock;
pub use meters::StoredMeter;
pub use places::PossibleReplacement;
pub use repairs::{Renamed, RowCounts};
pub use rereads::{Reread, RereadOutcome};
pub use saved_state::{SavedState, SavedTotals};
pub use selection::{SelectedRecords, Selection};
