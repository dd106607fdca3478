//! What the families share in turning bytes into values.

pub mod flags;
pub mod layout;
pub mod raw;
pub mod wall_clock;
