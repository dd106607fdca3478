//! `/metrics`. A large fleet has over half a million samples, so they are written out as they are made.

mod gateway;
mod links;
mod meters;
mod text;

use std::convert::Infallible;

use axum::body::Body;
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::stream::{self, StreamExt};

use super::State;

pub async fn scrape(app: State) -> impl IntoResponse {
    let fleet = app.live.fleet();
    let own = gateway::write(&app).await;
    let chunks = std::iter::once(own)
        .chain(links::chunks(fleet.clone()))
        .chain(meters::chunks(&fleet))
        .filter(|chunk| !chunk.is_empty());
    // Polls share these threads, and must get their turn during a long scrape.
    let body = stream::iter(chunks).then(async |chunk| {
        tokio::task::yield_now().await;
        Ok::<_, Infallible>(chunk)
    });
    (
        [(
            header::CONTENT_TYPE,
            "text/plain; version=0.0.4; charset=utf-8",
        )],
        Body::from_stream(body),
    )
}
