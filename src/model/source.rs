//! Items that are too many to hold at once.

use std::io;

/// Takes one item. An error ends the walk.
pub type Take<'a, T> = &'a mut dyn FnMut(T) -> io::Result<()>;

/// Every walk gives the same items, in the same order.
pub trait Source<T> {
    fn count(&self) -> io::Result<usize>;
    fn walk(&self, take: Take<T>) -> io::Result<()>;
}
