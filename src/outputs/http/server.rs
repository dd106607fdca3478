//! Accepts connections, within limits, with or without TLS.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};
use tokio_rustls::TlsAcceptor;

use super::{App, routes};

const MOST_CONNECTIONS: usize = 256;
/// For the TLS handshake, for a request's headers, and between requests.
const IDLE_TIME: Duration = Duration::from_secs(20);
const LARGEST_HEADERS: usize = 32 * 1024;

/// Serves until the future is dropped.
pub async fn serve(listener: TcpListener, app: App) {
    let tls = app
        .settings
        .tls
        .as_ref()
        .and_then(|pair| pair.server_config().ok())
        .map(|config| TlsAcceptor::from(Arc::new(config)));
    let router = routes::router(Arc::new(app));
    let mut tasks = JoinSet::new();
    let mut open: VecDeque<AbortHandle> = VecDeque::new();
    loop {
        let accepted = listener.accept().await;
        while tasks.try_join_next().is_some() {}
        open.retain(|task| !task.is_finished());
        // The oldest goes, so that a probe always gets in.
        if accepted.is_err() || open.len() >= MOST_CONNECTIONS {
            open.pop_front().inspect(|oldest| oldest.abort());
        }
        match accepted {
            Ok((stream, _)) => {
                open.push_back(tasks.spawn(welcome(stream, tls.clone(), router.clone())))
            }
            Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
        }
    }
}

async fn welcome(stream: TcpStream, tls: Option<TlsAcceptor>, router: Router) {
    let _ = stream.set_nodelay(true);
    match tls {
        None => converse(stream, router).await,
        Some(tls) => {
            if let Ok(Ok(stream)) = tokio::time::timeout(IDLE_TIME, tls.accept(stream)).await {
                converse(stream, router).await;
            }
        }
    }
}

async fn converse(stream: impl AsyncRead + AsyncWrite + Unpin + Send, router: Router) {
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE_TIME)
        .max_buf_size(LARGEST_HEADERS);
    let _ = builder
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
        .await;
}
