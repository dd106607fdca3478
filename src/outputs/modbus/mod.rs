//! The Modbus-TCP server: every meter is a unit with the same register map.

mod clients;
mod guard;
mod image;
pub mod map;
mod server;
mod service;
mod settings;
mod window;

pub use server::serve;
pub use settings::{ModbusSettings, WhenOffline, WordOrder};
