//! How a command ends badly.

use std::fmt::Display;
use std::process::ExitCode;

#[derive(Debug)]
pub enum Failure {
    /// The work could not be done: exit status 1.
    Failed(String),
    /// Bad usage or configuration: exit status 2.
    Usage(String),
}

impl Failure {
    pub fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }

    pub fn usage(cause: impl Display) -> Self {
        Self::Usage(cause.to_string())
    }

    /// Prints it, and gives the exit status.
    pub fn report(self) -> ExitCode {
        let (Self::Failed(message) | Self::Usage(message)) = &self;
        eprintln!("error: {message}");
        match self {
            Self::Failed(_) => ExitCode::from(1),
            Self::Usage(_) => ExitCode::from(2),
        }
    }
}
