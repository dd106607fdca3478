//! Errors as JSON that says why, and the reading of queries.

use axum::Json;
use axum::extract::{FromRequestParts, Query};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::command::CommandError;
use crate::store::StoreError;

#[derive(Debug, Serialize, JsonSchema)]
pub struct Problem {
    #[serde(skip)]
    status: StatusCode,
    error: String,
}

impl Problem {
    pub fn new(status: StatusCode, error: impl Into<String>) -> Self {
        Self {
            status,
            error: error.into(),
        }
    }

    pub fn bad(error: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    pub fn not_found(error: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, error)
    }

    pub fn internal(error: impl ToString) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string())
    }
}

impl From<CommandError> for Problem {
    fn from(error: CommandError) -> Self {
        match error {
            CommandError::Invalid(error) => Self::bad(error),
            CommandError::Failed(error) => Self::new(StatusCode::BAD_GATEWAY, error),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.status, Json(&self)).into_response()
    }
}

/// The query string, refused with its cause if it is wrong.
pub struct Asked<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Asked<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let query = Query::try_from_uri(&parts.uri);
        query.map(|Query(query)| Self(query)).map_err(|error| {
            Problem::bad(
                error
                    .body_text()
                    .replace("Failed to deserialize query string", "bad query"),
            )
        })
    }
}

const USUAL_PAGE: usize = 1000;
const LARGEST_PAGE: usize = 10_000;

/// One page of a long list.
#[derive(Clone, Copy)]
pub struct Paging {
    pub offset: usize,
    pub limit: usize,
}

impl Paging {
    pub fn new(offset: Option<u32>, limit: Option<u32>) -> Result<Self, Problem> {
        match limit.map_or(USUAL_PAGE, |limit| limit as usize) {
            limit @ 1..=LARGEST_PAGE => Ok(Self {
                offset: offset.unwrap_or(0) as usize,
                limit,
            }),
            _ => Err(Problem::bad(format!(
                "`limit` must be from 1 to {LARGEST_PAGE}"
            ))),
        }
    }

    /// The address of the page after this one, if there are `more` items.
    pub fn next(self, uri: &axum::http::Uri, more: bool) -> Option<String> {
        let kept = uri
            .query()
            .unwrap_or_default()
            .split('&')
            .filter(|pair| !pair.is_empty() && !pair.starts_with("offset="));
        more.then(|| {
            format!(
                "{}?{}offset={}",
                uri.path(),
                kept.flat_map(|pair| [pair, "&"]).collect::<String>(),
                self.offset + self.limit
            )
        })
    }
}
