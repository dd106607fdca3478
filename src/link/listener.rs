//! A listening link, as the gateway holds it.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

use super::router::{CallRouter, Calls};
use super::{Endpoint, LinkSettings, LinkStats, Tracer, gprs, limits, modem};

/// Listens until it is closed or dropped.
pub struct CallListener {
    router: Arc<CallRouter>,
    pub address: SocketAddr,
    task: JoinHandle<()>,
}

impl CallListener {
    pub async fn listen(
        settings: LinkSettings,
        stats: Arc<LinkStats>,
        tracer: Option<Tracer>,
    ) -> Result<Self, String> {
        let router = Arc::new(CallRouter::new(settings, stats, tracer));
        let (address, serving) = bind(&router).await?;
        Ok(Self {
            router,
            address,
            task: tokio::spawn(serving),
        })
    }

    /// Waits for a port that is taken, and clears the link's fault once it has it. `None` for a
    /// link that does not listen.
    pub fn when_free(
        settings: LinkSettings,
        stats: Arc<LinkStats>,
        tracer: Option<Tracer>,
    ) -> Option<Self> {
        let address = settings.url.endpoint.listen_address()?;
        let router = Arc::new(CallRouter::new(settings, stats, tracer));
        let task = tokio::spawn(serve_when_free(router.clone()));
        Some(Self {
            router,
            address,
            task,
        })
    }

    /// The calls of `caller` arrive here from this moment, instead of wherever they did before.
    pub fn expect(&self, caller: &[u8]) -> Calls {
        self.router.add_route(caller)
    }

    /// Makes a caller unknown again.
    pub fn forget(&self, caller: &[u8]) {
        self.router.remove_route(caller);
    }

    /// Returns once the port is free.
    pub async fn close(mut self) {
        self.task.abort();
        // The task has no result: this only says that it was aborted.
        let _ = (&mut self.task).await;
    }
}

impl Drop for CallListener {
    fn drop(&mut self) {
        self.task.abort();
    }
}

type Serving = BoxFuture<'static, ()>;

/// The address that was bound, and the work of taking calls on it.
async fn bind(router: &Arc<CallRouter>) -> Result<(SocketAddr, Serving), String> {
    let url = &router.settings.url;
    let bound = match url.endpoint {
        Endpoint::Gprs(address) => bind_for_gprs(address, router.clone()).await,
        Endpoint::Modems(address) => bind_for_modems(address, router.clone()).await,
        _ => return Err(format!("{url} does not listen")),
    };
    bound.map_err(|error| format!("cannot listen on {url}: {error}"))
}

async fn bind_for_gprs(
    address: SocketAddr,
    router: Arc<CallRouter>,
) -> io::Result<(SocketAddr, Serving)> {
    let socket = gprs::bind(address).await?;
    Ok((socket.local_addr()?, Box::pin(gprs::serve(socket, router))))
}

async fn bind_for_modems(
    address: SocketAddr,
    router: Arc<CallRouter>,
) -> io::Result<(SocketAddr, Serving)> {
    let listener = TcpListener::bind(address).await?;
    Ok((
        listener.local_addr()?,
        Box::pin(modem::serve(listener, router)),
    ))
}

async fn serve_when_free(router: Arc<CallRouter>) {
    loop {
        tokio::time::sleep(limits::REOPEN_DELAY).await;
        let bound = bind(&router).await;
        router.stats.figures().fault = bound.as_ref().err().cloned();
        if let Ok((address, serving)) = bound {
            tracing::info!("link {} listens on {address}", router.settings.name);
            return serving.await;
        }
    }
}
