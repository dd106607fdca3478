//! One protocol each. They read what was collected, and cause no traffic on any bus.

mod delivery;
pub mod http;
pub mod modbus;
pub mod mqtt;
pub mod tls;
