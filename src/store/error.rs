//! Why the store could not do what was asked, and what to check.

use std::fmt::Display;

use rusqlite::ErrorCode;
use thiserror::Error;

#[derive(Clone, Debug, PartialEq, Error)]
#[error("{0}")]
pub struct StoreError(String);

pub(super) type Result<T> = std::result::Result<T, StoreError>;

impl StoreError {
    pub(super) fn new(cause: impl Display) -> Self {
        Self(cause.to_string())
    }

    pub(super) fn damaged_row(cause: impl Display) -> Self {
        Self(format!("a row is damaged: {cause}"))
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        let advice = match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                "; check the free space on its disk"
            }
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                "; the file is damaged: stop the gateway, \
                 then restore a backup or move the file away"
            }
            _ => "",
        };
        Self(format!("{error}{advice}"))
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::damaged_row(error)
    }
}

impl From<postcard::Error> for StoreError {
    fn from(error: postcard::Error) -> Self {
        Self::damaged_row(error)
    }
}
