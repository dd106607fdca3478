//! What the families share in turning bytes into values.

pub mod channels;
pub mod exchange;
pub mod field;
pub mod flags;
pub mod page_layout;
pub mod raw;
pub mod register_table;
pub mod wall_clock;
