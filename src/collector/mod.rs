//! When to ask which meter. One task owns each bus, and a pure scheduler tells it what to do next.

mod bus;
mod calls;
mod clocks;
mod context;
mod counters;
mod direct;
mod handle;
mod jobs;
mod meter;
mod poll;
mod recall;
mod recorder;
pub mod scan;
mod schedule;
mod scheduler;
mod session;
mod settings;

pub use clocks::Clocks;
pub use context::Context;
pub use direct::Direct;
pub use handle::{BusHandle, CommandSender, MeterOnBus, start};
pub use jobs::transfer::{ArchiveRange, DownloadError};
pub use schedule::whole_beats;
pub use settings::MeterSettings;
