//! The register map: where everything lies, and the list of tags that is made from that.

pub(super) mod layout;
mod tags;

pub use layout::{MOST_VENDOR_VALUES, START_OF_HISTORY, float_address};
pub use tags::{Tag, tags};
