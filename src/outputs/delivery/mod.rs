//! Hands the stored rows to a consumer, in order and at least once.
//!
//! `cursor` decides, and is pure. `store_io` carries its requests to the store and the replies
//! back, and never makes its caller wait for one.

mod cursor;
mod open_rows;
mod reads;
mod requests;
mod set_aside;
mod store_io;
mod writes;

#[cfg(test)]
mod tests;

pub use cursor::Blame;
pub use reads::STORE_PATIENCE;
pub use store_io::Delivery;
