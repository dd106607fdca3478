//! The exception codes of appendix 4.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Function = 1,
    Address = 2,
    Value = 3,
    /// The manual has no code for a write that is not allowed, so this one serves.
    Failure = 4,
}

impl Exception {
    pub fn code(self) -> u8 {
        self as u8
    }
}
