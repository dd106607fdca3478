//! The exception codes of appendix 4.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Function,
    Address,
    Value,
    /// The manual has no code for a write that is not allowed, so this one serves.
    Failure,
    /// The code of `refuse_with`.
    Chosen(u8),
}

impl Exception {
    pub fn code(self) -> u8 {
        match self {
            Self::Function => 1,
            Self::Address => 2,
            Self::Value => 3,
            Self::Failure => 4,
            Self::Chosen(code) => code,
        }
    }
}
