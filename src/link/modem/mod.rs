//! TCP modems that call in.

mod channel;
mod handshake;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::sleep;

use self::channel::ModemChannel;
use super::channel::Stream;
use super::router::{CallRequest, CallRouter};
use super::{Rejection, limits};
use crate::model::seldom::Seldom;
use crate::wire::gprs::Reasons;

/// Probes cost SIM traffic, so they are rare. They end the call of a modem that vanished.
const KEEPALIVE: Duration = Duration::from_secs(600);
const WAIT_AFTER_ERROR: Duration = Duration::from_millis(50);

pub(super) async fn serve(listener: TcpListener, router: Arc<CallRouter>) {
    let mut handshakes = Handshakes::default();
    let mut warning = Seldom::default();
    loop {
        let accepted = listener.accept().await;
        handshakes.forget_finished();
        // The oldest goes, so that silent connections cannot keep a real modem out. An error may
        // mean that they hold every descriptor.
        let is_crowded = accepted.is_err() || handshakes.oldest_first.len() >= limits::HANDSHAKES;
        if is_crowded {
            handshakes.drop_oldest(&router);
        }
        match accepted {
            Ok((stream, peer)) if router.allows(peer) => {
                handshakes.start(take_call(stream, peer, router.clone()));
            }
            Ok(_) => router.stats.reject(Rejection::NotAllowed),
            Err(error) => {
                if warning.is_due(std::time::Instant::now()) {
                    tracing::warn!(link = router.settings.name, "cannot accept a call: {error}");
                }
                sleep(WAIT_AFTER_ERROR).await;
            }
        }
    }
}

/// A task for each connection that has not yet said who it is. They end when this is dropped.
#[derive(Default)]
struct Handshakes {
    tasks: JoinSet<()>,
    oldest_first: VecDeque<AbortHandle>,
}

impl Handshakes {
    fn start(&mut self, handshake: impl Future<Output = ()> + Send + 'static) {
        let task = self.tasks.spawn(handshake);
        self.oldest_first.push_back(task);
    }

    fn forget_finished(&mut self) {
        while self.tasks.try_join_next().is_some() {}
        self.oldest_first.retain(|task| !task.is_finished());
    }

    fn drop_oldest(&mut self, router: &CallRouter) {
        if let Some(oldest) = self.oldest_first.pop_front() {
            oldest.abort();
            router.stats.reject(Rejection::TooMany);
        }
    }
}

/// Learns who is calling, and puts the call through or turns it away.
async fn take_call(mut stream: TcpStream, peer: SocketAddr, router: Arc<CallRouter>) {
    let mut received = Vec::new();
    let identity = match handshake::identify(&mut stream, &mut received, &router).await {
        Ok(identity) => identity,
        Err(rejected) => {
            router.tally().received(received.len());
            router.turn_away(&rejected.said, peer, rejected.why);
            return;
        }
    };
    // The call works without either option.
    let _ = stream.set_nodelay(true);
    let _ = SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE));

    let request = CallRequest {
        identity: &identity,
        peer,
        reasons: Reasons::default(),
        size: received.len(),
    };
    let settings = &router.settings.calls;
    router.put_through(&request, |tally, replaced| {
        let stream = Stream { stream, tally };
        Box::new(ModemChannel::new(stream, &identity, settings, replaced))
    });
}
