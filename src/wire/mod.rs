//! Framing as pure functions over bytes.

pub mod ascii;
pub mod checksum;
pub mod framing;
pub mod gprs;
pub mod greeting;
pub mod mbap;
pub mod request;
pub mod rtu;
pub mod transcript;

pub use framing::{Frame, Framing, Scan};
pub use request::{Fit, Request};
