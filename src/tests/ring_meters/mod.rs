//! TVK and TMK-N130 in states that a whole gateway cannot be timed to meet: their drivers ask the
//! simulator directly.

mod bench;
mod quality;
mod states;
