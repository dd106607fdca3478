//! A listening link: hands each call to the line of whoever is calling.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ipnet::IpNet;
use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::channel::Channel;
use super::stats::Tally;
use super::{Endpoint, LinkSettings, LinkStats, Rejection, Tracer, gprs, modem};
use crate::wire::gprs::Reasons;
use crate::wire::greeting::shown;

pub struct Call {
    pub(super) channel: Box<dyn Channel>,
    pub(super) reasons: Reasons,
}

impl Call {
    pub fn reasons(&self) -> Reasons {
        self.reasons
    }
}

/// The calls of one caller.
pub type Calls = mpsc::Receiver<Call>;

/// Listens until it is closed or dropped.
pub struct CallListener {
    router: Arc<CallRouter>,
    pub address: SocketAddr,
    task: JoinHandle<()>,
}

/// What the listening task works with.
pub(super) struct CallRouter {
    pub settings: LinkSettings,
    pub stats: Arc<LinkStats>,
    pub tracer: Option<Tracer>,
    routes: Mutex<HashMap<Vec<u8>, Route>>,
}

struct Route {
    calls: mpsc::Sender<Call>,
    tally: Tally,
    /// Cancelled when a newer call takes the session's place.
    session: CancellationToken,
}

impl CallListener {
    pub async fn listen(
        settings: LinkSettings,
        stats: Arc<LinkStats>,
        tracer: Option<Tracer>,
    ) -> Result<Self, String> {
        let router = Arc::new(CallRouter {
            settings,
            stats,
            tracer,
            routes: Mutex::default(),
        });
        let url = &router.settings.url;
        let listening = match url.endpoint {
            Endpoint::Gprs(address) => gprs::listen(address, router.clone()).await,
            Endpoint::Modems(address) => modem::listen(address, router.clone()).await,
            _ => return Err(format!("{url} does not listen")),
        };
        let (address, task) =
            listening.map_err(|error| format!("cannot listen on {url}: {error}"))?;
        Ok(Self {
            router,
            address,
            task,
        })
    }

    /// From now on the calls of `caller` arrive here, and no longer wherever they did before.
    pub fn expect(&self, caller: &[u8]) -> Calls {
        const WAITING_CALLS: usize = 4;
        let (calls, receiver) = mpsc::channel(WAITING_CALLS);
        let CallRouter { stats, routes, .. } = &*self.router;
        let mut figures = stats.figures();
        figures
            .unknown_callers
            .retain(|unknown| unknown.identity != shown(caller));
        let tally = Tally {
            link: stats.clone(),
            caller: Some(figures.callers.entry(shown(caller)).or_default().clone()),
        };
        drop(figures);
        routes.lock().insert(
            caller.to_vec(),
            Route {
                calls,
                tally,
                session: CancellationToken::new(),
            },
        );
        receiver
    }

    /// Makes a caller unknown again.
    pub fn forget(&self, caller: &[u8]) {
        self.router.routes.lock().remove(caller);
        self.router.stats.figures().callers.remove(&shown(caller));
    }

    /// Returns once the port is free.
    pub async fn close(mut self) {
        self.task.abort();
        let _ = (&mut self.task).await;
    }
}

impl Drop for CallListener {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl CallRouter {
    pub fn admits(&self, peer: SocketAddr) -> bool {
        let allowed = is_allowed(&self.settings.calls.allow, peer.ip());
        if !allowed {
            self.stats.reject(Rejection::NotAllowed);
        }
        allowed
    }

    pub fn knows(&self, identity: &[u8]) -> bool {
        self.routes.lock().contains_key(identity)
    }

    /// Whether more bytes could still make a known identity of these.
    pub fn knows_longer(&self, start: &[u8]) -> bool {
        self.routes
            .lock()
            .keys()
            .any(|identity| identity.len() > start.len() && identity.starts_with(start))
    }

    /// Ends a known caller's session and begins another, on the channel that `make` builds.
    pub fn put_through(
        &self,
        identity: &[u8],
        peer: SocketAddr,
        reasons: Reasons,
        make: impl FnOnce(Tally, CancellationToken) -> Box<dyn Channel>,
    ) {
        let mut routes = self.routes.lock();
        let Some(route) = routes.get_mut(identity) else {
            return;
        };
        let Ok(place) = route.calls.try_reserve() else {
            return self.stats.reject(Rejection::TooMany);
        };
        std::mem::take(&mut route.session).cancel();
        if let Some(caller) = &route.tally.caller {
            caller.calls.fetch_add(1, Relaxed);
            *caller.last_call.lock() = Some((Timestamp::now(), peer));
        }
        place.send(Call {
            channel: make(route.tally.clone(), route.session.clone()),
            reasons,
        });
    }

    pub fn turn_away(&self, identity: &[u8], peer: SocketAddr, why: Rejection) {
        self.stats.reject(why);
        let link = &self.settings.name;
        match self.stats.remember(shown(identity), peer) {
            false => {}
            true if identity.is_empty() => {
                tracing::warn!(link, "{peer} called and did not say who it is")
            }
            true => tracing::warn!(
                link,
                "no meter has `caller: {}`, which called from {peer}",
                shown(identity)
            ),
        }
    }

    /// For bytes that belong to no known caller.
    pub fn tally(&self) -> Tally {
        Tally {
            link: self.stats.clone(),
            caller: None,
        }
    }
}

/// An empty list allows everyone.
pub fn is_allowed(networks: &[IpNet], address: IpAddr) -> bool {
    networks.is_empty()
        || networks
            .iter()
            .any(|network| network.contains(&address.to_canonical()))
}

pub(super) fn replaced() -> std::io::Error {
    std::io::Error::new(
        std::io::ErrorKind::ConnectionAborted,
        "a newer call took its place",
    )
}
