//! Hands each call on a listening link to the line of whoever is calling.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use ipnet::IpNet;
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

use super::channel::Channel;
use super::stats::Tally;
use super::{LinkSettings, LinkStats, Rejection, Tracer};
use crate::wire::gprs::Reasons;
use crate::wire::greeting::shown;

/// So many calls of one caller can wait for its line.
const WAITING_CALLS: usize = 4;

pub struct Call {
    pub(super) channel: Box<dyn Channel>,
    reasons: Reasons,
}

impl Call {
    pub fn reasons(&self) -> Reasons {
        self.reasons
    }
}

/// The calls of one caller.
pub type Calls = mpsc::Receiver<Call>;

/// How a call began.
pub(super) struct CallRequest<'a> {
    pub identity: &'a [u8],
    pub peer: SocketAddr,
    pub reasons: Reasons,
    /// How many bytes the caller took to say this.
    pub size: usize,
}

pub(super) struct CallRouter {
    pub settings: LinkSettings,
    pub stats: Arc<LinkStats>,
    pub tracer: Option<Tracer>,
    /// By the identity of each known caller.
    routes: Mutex<HashMap<Vec<u8>, Route>>,
}

struct Route {
    calls: mpsc::Sender<Call>,
    tally: Tally,
    /// Of the latest call. It is cancelled when a newer one takes that call's place.
    replaced: CancellationToken,
}

impl CallRouter {
    pub fn new(settings: LinkSettings, stats: Arc<LinkStats>, tracer: Option<Tracer>) -> Self {
        Self {
            settings,
            stats,
            tracer,
            routes: Mutex::default(),
        }
    }

    pub fn add_route(&self, identity: &[u8]) -> Calls {
        let (sender, calls) = mpsc::channel(WAITING_CALLS);
        let route = Route {
            calls: sender,
            tally: Tally {
                link: self.stats.clone(),
                caller: Some(self.stats.list_known_caller(shown(identity))),
            },
            replaced: CancellationToken::new(),
        };
        self.routes.lock().insert(identity.to_vec(), route);
        calls
    }

    pub fn remove_route(&self, identity: &[u8]) {
        self.routes.lock().remove(identity);
        self.stats.figures().callers.remove(&shown(identity));
    }

    pub fn allows(&self, peer: SocketAddr) -> bool {
        is_allowed(&self.settings.calls.allow, peer.ip())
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

    /// Ends a known caller's last call and begins another. `make_channel` is given the caller's
    /// tally, and a token that is cancelled when this call is replaced in its turn.
    pub fn put_through(
        &self,
        request: &CallRequest,
        make_channel: impl FnOnce(Tally, CancellationToken) -> Box<dyn Channel>,
    ) {
        let mut routes = self.routes.lock();
        let Some(route) = routes.get_mut(request.identity) else {
            return;
        };
        let Ok(permit) = route.calls.try_reserve() else {
            self.stats.reject(Rejection::TooMany);
            return;
        };
        route.replaced.cancel();
        route.replaced = CancellationToken::new();
        route.tally.called_from(request.peer);
        route.tally.received(request.size);
        permit.send(Call {
            channel: make_channel(route.tally.clone(), route.replaced.clone()),
            reasons: request.reasons,
        });
    }

    /// Counts and lists a caller that is not put through. Only its first call is logged.
    pub fn turn_away(&self, identity: &[u8], peer: SocketAddr, why: Rejection) {
        self.stats.reject(why);
        let calls = self.stats.list_unknown_caller(shown(identity), peer);
        if calls > 1 {
            return;
        }
        let link = &self.settings.name;
        if identity.is_empty() {
            tracing::warn!(link, "{peer} called and did not say who it is");
        } else {
            let caller = shown(identity);
            tracing::warn!(
                link,
                "no meter has `caller: {caller}`, which called from {peer}"
            );
        }
    }

    /// For bytes that belong to no known caller.
    pub fn tally(&self) -> Tally {
        Tally::of_link(&self.stats)
    }
}

/// An empty list allows everyone.
pub fn is_allowed(networks: &[IpNet], address: IpAddr) -> bool {
    let address = address.to_canonical();
    networks.is_empty() || networks.iter().any(|network| network.contains(&address))
}

/// What the channel of a replaced call fails with.
pub(super) fn call_replaced() -> io::Error {
    io::Error::new(
        io::ErrorKind::ConnectionAborted,
        "a newer call took its place",
    )
}
