//! Everything between a simulated meter and the wire.
//!
//! `exchange` decides what a request brings about and when; the transports only move those bytes
//! on time.

mod bus;
mod caller;
mod counters;
mod datagrams;
mod exchange;
mod faults;
mod framing;
mod gprs;
mod handle;
mod modem;
mod network;
mod noise;
mod pacing;
mod receiver;
mod serial;
mod stream;
#[cfg(test)]
mod tests;
mod url;

pub use caller::{Caller, Greeting, InnerCrc};
pub use counters::{Calls, Traffic};
pub use faults::Faults;
pub use handle::{Line, call, serve};
pub use url::LinkUrl;
