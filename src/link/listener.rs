//! A listening link, as the gateway holds it.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::task::JoinHandle;

use super::router::{CallRouter, Calls};
use super::{Endpoint, LinkSettings, LinkStats, Tracer, gprs, modem};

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
        let url = &router.settings.url;
        let listening = match url.endpoint {
            Endpoint::Gprs(address) => Self::for_gprs(address, router.clone()).await,
            Endpoint::Modems(address) => Self::for_modems(address, router.clone()).await,
            _ => return Err(format!("{url} does not listen")),
        };
        listening.map_err(|error| format!("cannot listen on {url}: {error}"))
    }

    async fn for_gprs(address: SocketAddr, router: Arc<CallRouter>) -> io::Result<Self> {
        let socket = gprs::bind(address).await?;
        let address = socket.local_addr()?;
        let task = tokio::spawn(gprs::serve(socket, router.clone()));
        Ok(Self {
            router,
            address,
            task,
        })
    }

    async fn for_modems(address: SocketAddr, router: Arc<CallRouter>) -> io::Result<Self> {
        let listener = TcpListener::bind(address).await?;
        let address = listener.local_addr()?;
        let task = tokio::spawn(modem::serve(listener, router.clone()));
        Ok(Self {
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
