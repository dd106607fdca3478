//! What a record holds, as the store keeps it.

pub mod json;
mod number;
pub mod packed;
