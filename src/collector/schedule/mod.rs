//! What is due when, for one meter. Pure: it is told the time.

mod archive;
mod clock;
mod meter;
mod presence;

pub use archive::DownloadFailure;
pub use meter::{JobKind, MeterSchedule};
pub use presence::{PollFailure, Punctuality, whole_beats};
