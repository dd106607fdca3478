//! The exception codes of section 1.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    Function = 0x01,
    Register = 0x02,
    /// No code is listed for a bad value; in standard Modbus it is this one, so it serves for both.
    Count = 0x03,
    WorkingMode = 0x04,
    TooFewBytes = 0x11,
    Flash = 0x12,
    ReadOnlyEeprom = 0x13,
    ReadOnlyRam = 0x14,
}

impl Exception {
    pub fn code(self) -> u8 {
        self as u8
    }
}
