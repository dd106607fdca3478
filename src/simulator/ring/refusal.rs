//! Why a meter answers with an exception, or not at all.

#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    General,
    IllegalFunction,
    IllegalAddress,
    IllegalValue,
    Internal,
    Locked,
    Silence,
}

impl Refusal {
    /// TVK manual, 3.9. `None`: there is no reply.
    pub fn code(self) -> Option<u8> {
        match self {
            Self::General => Some(0),
            Self::IllegalFunction => Some(1),
            Self::IllegalAddress => Some(2),
            Self::IllegalValue => Some(3),
            Self::Internal => Some(4),
            Self::Locked => Some(7),
            Self::Silence => None,
        }
    }
}
