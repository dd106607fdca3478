//! Why a meter did not give what was asked, sorted by what the caller does next.

use thiserror::Error;

use crate::link::{LinkError, NoReplyCause, Port};
use crate::wire::Request;
use crate::wire::request::exception_code;

#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum MeterError {
    /// The meter or its link is down: try again later.
    #[error(transparent)]
    Link(#[from] LinkError),
    /// Skip this item.
    #[error("the meter refuses function 0x{function:02X} with exception {code} ({})", exception_name(*code))]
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

pub fn exception_name(code: u8) -> &'static str {
    match code {
        0x00 => "general error",
        0x01 => "no such function",
        0x02 => "no such register",
        0x03 => "value out of range",
        0x04 => "device failure, or not allowed in this mode",
        0x05 | 0x06 => "busy",
        0x07 => "access denied",
        0x0A | 0x0B => "the converter cannot reach the meter",
        0x10..=0x14 => "this cannot be written",
        _ => "not in the manual",
    }
}

/// Asks, and makes an error of an exception.
pub(super) async fn ask(port: &mut dyn Port, request: &Request) -> Result<Vec<u8>> {
    let reply = port.ask(request).await?;
    match exception_code(&reply) {
        Some(code) => Err(MeterError::Refused {
            function: request.function(),
            code,
        }),
        None => Ok(reply),
    }
}

/// The reply's bytes after a header of `header` bytes.
pub(super) async fn ask_data(
    port: &mut dyn Port,
    request: &Request,
    header: usize,
) -> Result<Vec<u8>> {
    let mut reply = ask(port, request).await?;
    reply.drain(..header.min(reply.len()));
    Ok(reply)
}

pub(super) async fn read_registers(
    port: &mut dyn Port,
    address: u8,
    function: u8,
    start: u16,
    count: u16,
) -> Result<Vec<u8>> {
    ask_data(port, &Request::read(address, function, start, count), 2).await
}

pub(super) trait Refusal<T> {
    /// `None` where the meter says that it has no such thing. A busy or failing meter is still an error.
    fn optional(self) -> Result<Option<T>>;

    /// For a request that every meter of `family` answers.
    fn or_not_a(self, family: &str) -> Result<T>;
}

impl<T> Refusal<T> for Result<T> {
    fn optional(self) -> Result<Option<T>> {
        match self {
            Err(MeterError::Refused { code, .. }) if !matches!(code, 0x05 | 0x06) => Ok(None),
            other => other.map(Some),
        }
    }

    fn or_not_a(self, family: &str) -> Result<T> {
        self.map_err(|error| match error {
            MeterError::Refused { code: 1..=3, .. } => {
                MeterError::WrongMeter(format!("{error}, which a {family} does not"))
            }
            MeterError::Link(LinkError::NoReply(NoReplyCause::Misfit)) => {
                MeterError::WrongMeter(format!("its reply has not the size that a {family} gives"))
            }
            other => other,
        })
    }
}
