//! Why a meter answers with an exception.

#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    General,
    IllegalFunction,
    IllegalAddress,
    IllegalValue,
    Locked,
}

impl Refusal {
    /// TVK manual, 3.9.
    pub fn code(self) -> u8 {
        match self {
            Self::General => 0,
            Self::IllegalFunction => 1,
            Self::IllegalAddress => 2,
            Self::IllegalValue => 3,
            Self::Locked => 7,
        }
    }
}
