//! All that knows of `rumqttc`. A connection is never resumed: whatever was not acknowledged is
//! sent again from the store, on a new one.

mod backend;
mod connection;
mod error;
mod v3;
mod v5;

pub use backend::Received;
pub use connection::{Connection, Incoming, Origin};
pub use error::ConnectionError;
