//! The exception codes of table 22.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Command = 1,
    Register = 2,
    Range = 3,
}

impl Exception {
    pub fn code(self) -> u8 {
        self as u8
    }
}
