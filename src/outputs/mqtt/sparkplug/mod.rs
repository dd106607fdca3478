//! Sparkplug B 3.0: the gateway is an edge node, and each meter a device. It needs its own will,
//! and so has its own connection.

mod births;
mod connections;
mod edge;
mod history;
mod host;
mod metrics;
mod node;
mod payload;
mod session;

pub use connections::run;
