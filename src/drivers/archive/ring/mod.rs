//! The ring archives of TVK and TMK-N130: pointers in input registers, pages by function 0x41,
//! search by 0x42.

mod description;
mod explain;
mod obstacle;
mod pointers;
mod requests;
mod walker;

pub use description::{PageFormat, Ring};
pub use explain::explain;
pub use pointers::Pointers;
pub use walker::RingWalker;
