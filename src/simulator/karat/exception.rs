//! The exception codes of section 1.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Function,
    Register,
    /// No code is listed for a bad value; in standard Modbus it is this one, so it serves for both.
    Count,
    WorkingMode,
    TooFewBytes,
    Flash,
    ReadOnlyEeprom,
    ReadOnlyRam,
    /// The code of `refuse_with`.
    Chosen(u8),
}

impl Exception {
    pub fn code(self) -> u8 {
        match self {
            Self::Function => 0x01,
            Self::Register => 0x02,
            Self::Count => 0x03,
            Self::WorkingMode => 0x04,
            Self::TooFewBytes => 0x11,
            Self::Flash => 0x12,
            Self::ReadOnlyEeprom => 0x13,
            Self::ReadOnlyRam => 0x14,
            Self::Chosen(code) => code,
        }
    }
}
