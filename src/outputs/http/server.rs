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

use super::app::{App, HttpSettings};
use super::routes;
use crate::model::seldom::Seldom;

const MOST_CONNECTIONS: usize = 256;
/// For the TLS handshake, for a request's headers, and between requests.
const IDLE_TIME: Duration = Duration::from_secs(20);
const LARGEST_HEADERS: usize = 32 * 1024;
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(50);

/// Serves until the future is dropped.
pub async fn serve(listener: TcpListener, app: App) {
    let tls = tls_acceptor(&app.settings);
    let router = routes::router(Arc::new(app));
    let mut connections = Connections::default();
    let mut warning = Seldom::default();
    loop {
        let accepted = listener.accept().await;
        connections.forget_closed();
        // When there is no room or no descriptor, the oldest goes, so that a probe always gets in.
        let stream = match accepted {
            Ok((stream, _peer)) => stream,
            Err(error) => {
                if warning.is_due(std::time::Instant::now()) {
                    tracing::warn!("the HTTP server cannot accept a client: {error}");
                }
                connections.close_oldest();
                tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
                continue;
            }
        };
        if connections.is_full() {
            connections.close_oldest();
        }
        connections.spawn(serve_connection(stream, tls.clone(), router.clone()));
    }
}

/// Dropping it closes them all.
#[derive(Default)]
struct Connections {
    tasks: JoinSet<()>,
    oldest_first: VecDeque<AbortHandle>,
}

impl Connections {
    fn spawn(&mut self, connection: impl Future<Output = ()> + Send + 'static) {
        let task = self.tasks.spawn(connection);
        self.oldest_first.push_back(task);
    }

    fn is_full(&self) -> bool {
        self.oldest_first.len() >= MOST_CONNECTIONS
    }

    fn forget_closed(&mut self) {
        // The set keeps a task that has ended until it is joined.
        while self.tasks.try_join_next().is_some() {}
        self.oldest_first.retain(|task| !task.is_finished());
    }

    fn close_oldest(&mut self) {
        if let Some(oldest) = self.oldest_first.pop_front() {
            oldest.abort();
        }
    }
}

fn tls_acceptor(settings: &HttpSettings) -> Option<TlsAcceptor> {
    let pair = settings.tls.as_ref()?;
    // `KeyPair::read` has refused any pair for which this fails.
    let config = pair.server_config().ok()?;
    Some(TlsAcceptor::from(Arc::new(config)))
}

async fn serve_connection(stream: TcpStream, tls: Option<TlsAcceptor>, router: Router) {
    // Without the option, replies are only slower.
    let _ = stream.set_nodelay(true);
    let Some(tls) = tls else {
        return serve_requests(stream, router).await;
    };
    // A client whose handshake fails or stalls sees that at its own end.
    let handshake = tokio::time::timeout(IDLE_TIME, tls.accept(stream)).await;
    if let Ok(Ok(stream)) = handshake {
        serve_requests(stream, router).await;
    }
}

async fn serve_requests(stream: impl AsyncRead + AsyncWrite + Unpin + Send, router: Router) {
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE_TIME)
        .max_buf_size(LARGEST_HEADERS);
    let service = TowerToHyperService::new(router);
    let connection = builder.serve_connection(TokioIo::new(stream), service);
    // An error is of a client that has gone, is idle or speaks no HTTP. A route's is in its reply.
    let _ = connection.await;
}
