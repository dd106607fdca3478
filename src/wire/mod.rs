//! Framing as pure functions over bytes.

pub mod ascii;
pub mod checksum;
mod frame;
pub mod framing;
pub mod gprs;
pub mod greeting;
pub mod mbap;
pub mod request;
pub mod rtu;
mod scan;
pub mod transcript;

pub use frame::{Frame, FrameError};
pub use framing::Framing;
pub use request::{Fit, Request};
pub use scan::{Scan, WrongField};
