//! heatgate reads heat and water meters and republishes them over Modbus-TCP, MQTT and Prometheus.
//!
//! The product is the `heatgate` command. This library holds its code and offers only the entry
//! point.

mod billing;
mod cli;
mod collector;
mod config;
mod drivers;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod gateway;
mod link;
mod live;
mod model;
mod outputs;
mod simulator;
mod store;
mod tables;
mod verify;
mod wire;

#[cfg(test)]
mod tests;

pub use cli::main;
