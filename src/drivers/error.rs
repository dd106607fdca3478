//! Why a meter did not give what was asked, sorted by what the caller does next.

use thiserror::Error;

use crate::link::{LinkError, NoReplyCause};

#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum MeterError {
    /// The meter or its link is down: try again later.
    #[error(transparent)]
    Link(#[from] LinkError),
    /// Skip this item.
    #[error(
        "the meter refuses function 0x{function:02X} with exception {code} ({})",
        exception_name(*code)
    )]
    Refused { function: u8, code: u8 },
    /// Nothing that this meter says can be used.
    #[error("another meter answers: {0}; check the address and the driver, or run `heatgate scan`")]
    WrongMeter(String),
    /// A well-framed reply makes no sense: try again later.
    #[error("the meter's reply makes no sense: {0}")]
    Nonsense(String),
    /// The operator asked for what cannot be done.
    #[error("{0}")]
    NotPossible(String),
}

pub type Result<T> = std::result::Result<T, MeterError>;

/// The exception codes that Modbus and the manuals agree on.
pub mod exception {
    pub const GENERAL_ERROR: u8 = 0x00;
    pub const NO_SUCH_FUNCTION: u8 = 0x01;
    pub const NO_SUCH_REGISTER: u8 = 0x02;
    pub const OUT_OF_RANGE: u8 = 0x03;
    pub const DEVICE_FAILURE: u8 = 0x04;
    pub const STILL_WORKING: u8 = 0x05;
    pub const BUSY: u8 = 0x06;
    pub const ACCESS_DENIED: u8 = 0x07;
    pub const NO_PATH: u8 = 0x0A;
    pub const NO_REPLY_BEHIND_CONVERTER: u8 = 0x0B;
}

pub fn exception_name(code: u8) -> &'static str {
    use exception::*;
    match code {
        GENERAL_ERROR => "general error",
        NO_SUCH_FUNCTION => "no such function",
        NO_SUCH_REGISTER => "no such register",
        OUT_OF_RANGE => "value out of range",
        DEVICE_FAILURE => "device failure, or not allowed in this mode",
        STILL_WORKING | BUSY => "busy",
        ACCESS_DENIED => "access denied",
        NO_PATH | NO_REPLY_BEHIND_CONVERTER => "the converter cannot reach the meter",
        0x10..=0x14 => "this cannot be written",
        _ => "not in the manual",
    }
}

impl MeterError {
    /// Whether the meter says that it has no such function, register or range.
    pub(super) fn says_absent(&self) -> bool {
        use exception::{NO_SUCH_FUNCTION, NO_SUCH_REGISTER, OUT_OF_RANGE};
        matches!(
            self,
            Self::Refused {
                code: NO_SUCH_FUNCTION | NO_SUCH_REGISTER | OUT_OF_RANGE,
                ..
            }
        )
    }

    /// Whether asking again at once is of no use, as it may be with a busy meter.
    pub(super) fn is_lasting_refusal(&self) -> bool {
        match self {
            Self::Refused { code, .. } => {
                !matches!(*code, exception::STILL_WORKING | exception::BUSY)
            }
            _ => false,
        }
    }
}

/// What a refusal means for the request that met it.
pub(super) trait Refusal<T> {
    /// `None` where the meter refuses, for what can be left out. A busy or silent meter is still an
    /// error.
    fn optional(self) -> Result<Option<T>>;

    /// `None` only where the meter says that it has no such thing, for what is then assumed.
    fn if_present(self) -> Result<Option<T>>;

    /// For a request that every meter of `family` answers.
    fn or_not_a(self, family: &str) -> Result<T>;
}

impl<T> Refusal<T> for Result<T> {
    fn optional(self) -> Result<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.is_lasting_refusal() => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn if_present(self) -> Result<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.says_absent() => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn or_not_a(self, family: &str) -> Result<T> {
        self.map_err(|error| match error {
            refusal if refusal.says_absent() => {
                MeterError::WrongMeter(format!("{refusal}, which a {family} does not"))
            }
            MeterError::Link(LinkError::NoReply(NoReplyCause::Misfit)) => {
                MeterError::WrongMeter(format!("its reply has not the size that a {family} gives"))
            }
            other => other,
        })
    }
}
