//! The work of a bus besides polling.
//!
//! A job is a value that steps: it is lent the meter and the line for a request or a few, and
//! gives back either the rest of itself or its result. It knows nothing of the bus.

mod clock;
mod collection;
pub mod command;
pub mod download;
pub mod reread;
mod reread_terms;
mod settings_watch;
pub mod slow;
mod store_wait;
mod terms;
pub mod transfer;
mod write;
