//! heatgate reads heat and water meters and republishes them over Modbus-TCP, MQTT and Prometheus.
//!
//! The product is the `heatgate` command. This library holds its code and offers only the entry point.

mod cli;
mod simulator;
mod wire;

pub use cli::main;
