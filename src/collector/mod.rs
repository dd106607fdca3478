//! When to ask which meter. One task owns each bus.

mod agenda;
mod archives;
mod background;
mod bus;
mod counters;
mod operator;
mod polling;
mod presence;
pub mod scan;
mod session;
mod settings;
mod station;

pub use archives::Download;
pub use bus::{BusHandle, Context, start};
pub use operator::{Direct, Orders};
pub use presence::whole_beats;
pub use settings::MeterSettings;
