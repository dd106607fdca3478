//! All that knows of `rumqttc`. A connection is never resumed: whatever was not acknowledged is
//! sent again from the store, on a new one.

mod backend;
mod connection;
mod dialer;
mod error;
mod pace;
mod socket;
mod suspects;
mod v3;
mod v5;

pub use backend::{Farewell, Received, Version};
pub use connection::{Connection, Incoming, Origin};
pub use dialer::Dialer;
pub use error::ConnectionError;
