//! A name is a place, and a serial number serves there for a while.

mod corrections;
mod periods;
mod place;
mod stints;

pub use periods::Service;
pub use place::{Break, Correction, Extent, OpenCase, Place, ServicePeriod, Sighting};
