//! Sparkplug B 3.0: the gateway is an edge node, and each meter a device. It needs its own will,
//! and so has its own connection.

mod edge;
mod host;
mod metrics;
mod node;
mod payload;

pub use edge::run;
