//! The register map: where everything lies, and the list of tags that is made from that.

pub(super) mod layout;
mod tags;

pub use layout::{HISTORY, MOST_VENDOR_VALUES};
pub use tags::{Tag, tags};
