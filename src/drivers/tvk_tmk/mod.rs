//! What TVK and TMK-N130 share. One [`calculator::Calculator`] is the driver of both, and each
//! family gives it a [`calculator::Model`].

pub mod calculator;
pub mod clock;
pub mod journal;
pub mod nameplate;
pub mod pages;
pub mod registers;
pub mod settings;
pub mod words;
