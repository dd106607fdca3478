//! Why the store could not do what was asked, and what to check.

use std::fmt::Display;

use rusqlite::ErrorCode;
use thiserror::Error;

#[derive(Clone, Debug, PartialEq, Error)]
#[error("{text}")]
pub struct StoreError {
    text: String,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// What is stored cannot be read, and waiting will not help.
    Damage,
    /// Another process holds the write lock.
    Locked,
    /// The file, or its folder, may not be written.
    ReadOnly,
    /// The disk is full, or fails.
    Disk,
    Other,
}

pub(super) type Result<T> = std::result::Result<T, StoreError>;

impl StoreError {
    pub(super) fn new(cause: impl Display) -> Self {
        Self::of_kind(Kind::Other, cause)
    }

    pub(super) fn of_kind(kind: Kind, cause: impl Display) -> Self {
        Self {
            text: cause.to_string(),
            kind,
        }
    }

    /// Trying again will not help.
    pub fn is_damage(&self) -> bool {
        self.kind == Kind::Damage
    }

    pub(super) fn damaged_row(cause: impl Display) -> Self {
        Self::of_kind(Kind::Damage, format!("a row is damaged: {cause}"))
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{
            FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType, Utf8Error,
        };
        if let FromSqlConversionFailure(..)
        | IntegralValueOutOfRange(..)
        | InvalidColumnType(..)
        | Utf8Error(..) = error
        {
            return Self::damaged_row(error);
        }
        let (kind, advice) = match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                (Kind::Disk, "; check the free space on its disk")
            }
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => (
                Kind::Damage,
                "; the file is damaged: stop the gateway, \
                 then restore a backup or move the file away",
            ),
            Some(ErrorCode::DatabaseBusy) => (Kind::Locked, "; another program is writing to it"),
            Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => (
                Kind::ReadOnly,
                "; check that this user may write to the file and its folder",
            ),
            _ => (Kind::Other, ""),
        };
        Self::of_kind(kind, format!("{error}{advice}"))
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
