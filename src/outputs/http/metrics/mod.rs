//! `/metrics`. A large fleet has over half a million samples, so they are written out as they are
//! made.

mod gateway;
mod links;
mod meters;
mod text;

use std::convert::Infallible;
use std::iter;

use axum::body::Body;
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::stream::{self, StreamExt};

use super::app::AppState;

const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub async fn scrape(app: AppState) -> impl IntoResponse {
    let fleet = app.live.fleet();
    let gateway_chunk = gateway::text(&app).await;
    let chunks = iter::once(gateway_chunk)
        .chain(links::chunks(&fleet))
        .chain(meters::chunks(&fleet))
        .filter(|chunk| !chunk.is_empty());
    let body = Body::from_stream(stream::iter(chunks).then(after_other_tasks));
    ([(header::CONTENT_TYPE, MEDIA_TYPE)], body)
}

/// Polls share these threads, and must get their turn during a long scrape.
async fn after_other_tasks(chunk: String) -> Result<String, Infallible> {
    tokio::task::yield_now().await;
    Ok(chunk)
}
