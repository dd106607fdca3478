//! The ways in which a request fails, with the exception codes of table 22.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Command,
    Register,
    Range,
    /// The code of `refuse_with`.
    Chosen(u8),
    Unanswered,
}

impl Exception {
    /// `None` where the meter sends nothing.
    pub fn code(self) -> Option<u8> {
        match self {
            Self::Command => Some(1),
            Self::Register => Some(2),
            Self::Range => Some(3),
            Self::Chosen(code) => Some(code),
            Self::Unanswered => None,
        }
    }
}
