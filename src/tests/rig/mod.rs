//! What the gateway's tests share: a simulated site, a running gateway, and ways to compare them.

mod comparison;
mod configuration;
mod gateway;
mod site;
mod waiting;

pub use comparison::{same_live, same_records};
pub use configuration::{bus, config, entries, name_of};
pub use gateway::Rig;
pub use site::{FAMILIES, START, Site, serve, set_on_each};
pub use waiting::{eventually, expect};
