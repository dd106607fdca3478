//! The query string, and the paging of long lists.

use axum::extract::FromRequestParts;
use axum::http::Uri;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use super::problem::Problem;

const DEFAULT_LIMIT: usize = 1000;
const LARGEST_LIMIT: usize = 10_000;

/// As axum's own, but a wrong query is refused with a [`Problem`] that gives the cause.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _state: &S) -> Result<Self, Problem> {
        let query = axum::extract::Query::try_from_uri(&parts.uri)?;
        Ok(Self(query.0))
    }
}

/// Which part of a long list is wanted.
#[derive(Clone, Copy)]
pub struct Paging {
    pub offset: usize,
    pub limit: usize,
}

impl Paging {
    pub fn new(offset: Option<u32>, limit: Option<u32>) -> Result<Self, Problem> {
        let offset = offset.unwrap_or(0) as usize;
        let limit = limit.map_or(DEFAULT_LIMIT, |limit| limit as usize);
        if limit == 0 || limit > LARGEST_LIMIT {
            let why = format!("`limit` must be from 1 to {LARGEST_LIMIT}");
            return Err(Problem::bad_request(why));
        }
        Ok(Self { offset, limit })
    }

    pub fn part_of<T>(self, list: &[T]) -> impl Iterator<Item = &T> {
        list.iter().skip(self.offset).take(self.limit)
    }

    /// The address of the next part of a list of `length` items, if there is one. It is `uri` with
    /// another offset.
    pub fn next_address(self, uri: &Uri, length: usize) -> Option<String> {
        let next_offset = self.offset + self.limit;
        if length <= next_offset {
            return None;
        }
        let mut address = format!("{}?", uri.path());
        for parameter in uri.query().unwrap_or("").split('&') {
            if !parameter.is_empty() && !parameter.starts_with("offset=") {
                address.push_str(parameter);
                address.push('&');
            }
        }
        Some(format!("{address}offset={next_offset}"))
    }
}
