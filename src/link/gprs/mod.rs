//! TMK-N130 meters that call in over UDP. All share the link's port, so each datagram is sorted by
//! the address that it comes from.

mod channel;

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::time::sleep;

use self::channel::{GprsChannel, SharedPort};
use super::router::{CallRequest, CallRouter};
use super::{Rejection, limits};
use crate::model::seldom::Seldom;
use crate::wire::gprs::{self, Datagram, Reasons};

/// So many datagrams of one call can wait to be read.
const WAITING_DATAGRAMS: usize = 16;
/// A whole fleet calls at the turn of the hour.
const SOCKET_BUFFER: usize = 4 << 20;
const WAIT_AFTER_ERROR: Duration = Duration::from_millis(10);

pub(super) async fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(address).await?;
    // A smaller buffer works too: a meter repeats a request that was lost.
    let _ = SockRef::from(&socket).set_recv_buffer_size(SOCKET_BUFFER);
    Ok(socket)
}

pub(super) async fn serve(socket: UdpSocket, router: Arc<CallRouter>) {
    let mut dispatcher = Dispatcher {
        socket: Arc::new(socket),
        router,
        calls: HashMap::new(),
    };
    // The spare byte shows a datagram that is too long.
    let mut buffer = vec![0; limits::DATAGRAM_BYTES + 1];
    let mut warning = Seldom::default();
    loop {
        match dispatcher.socket.recv_from(&mut buffer).await {
            Ok((size, peer)) => dispatcher.dispatch(&buffer[..size], peer).await,
            Err(error) => {
                if warning.is_due(std::time::Instant::now()) {
                    tracing::warn!(
                        link = dispatcher.router.settings.name,
                        "cannot receive: {error}"
                    );
                }
                sleep(WAIT_AFTER_ERROR).await;
            }
        }
    }
}

struct Dispatcher {
    socket: Arc<UdpSocket>,
    router: Arc<CallRouter>,
    /// By the meter's address. No two have the same identity.
    calls: HashMap<SocketAddr, RoutedCall>,
}

/// Where the datagrams from one address go.
struct RoutedCall {
    identity: Vec<u8>,
    reasons: Reasons,
    inbox: mpsc::Sender<Vec<u8>>,
}

impl RoutedCall {
    fn is_in_progress(&self) -> bool {
        !self.inbox.is_closed()
    }
}

impl Dispatcher {
    async fn dispatch(&mut self, datagram: &[u8], peer: SocketAddr) {
        if !self.router.allows(peer) {
            self.router.stats.reject(Rejection::NotAllowed);
            return;
        }
        if datagram.len() > limits::DATAGRAM_BYTES {
            self.router.stats.reject(Rejection::Oversized);
            return;
        }
        let call = self.calls.get(&peer).filter(|call| call.is_in_progress());
        let parsed = gprs::parse(datagram);

        if let Ok(Datagram::ConnectionRequest { identity, reasons }) = parsed {
            let is_repeated =
                call.is_some_and(|call| call.identity == identity && call.reasons == reasons);
            if !is_repeated {
                let request = CallRequest {
                    identity,
                    peer,
                    reasons,
                    size: datagram.len(),
                };
                self.take_new_call(&request).await;
                return;
            }
        }
        if let Some(call) = call {
            // A full inbox loses a datagram, as the network may.
            let _ = call.inbox.try_send(datagram.to_vec());
            return;
        }
        self.router.tally().received(datagram.len());
        if parsed.is_err() {
            self.router.stats.reject(Rejection::Malformed);
        }
    }

    async fn take_new_call(&mut self, request: &CallRequest<'_>) {
        // The address passes to this caller, whoever had it before.
        self.calls.retain(|address, call| {
            *address != request.peer && call.identity != request.identity && call.is_in_progress()
        });
        if self.router.knows(request.identity) {
            self.put_through(request);
        } else {
            self.turn_away(request).await;
        }
    }

    fn put_through(&mut self, request: &CallRequest) {
        let (sender, inbox) = mpsc::channel(WAITING_DATAGRAMS);
        let call = RoutedCall {
            identity: request.identity.to_vec(),
            reasons: request.reasons,
            inbox: sender,
        };
        self.calls.insert(request.peer, call);
        // If the router makes no channel, the inbox is dropped, which ends the call.
        let port = SharedPort {
            socket: Arc::downgrade(&self.socket),
            inbox,
        };
        let router = self.router.clone();
        self.router.put_through(request, |tally, replaced| {
            Box::new(GprsChannel::new(
                router,
                port,
                request.peer,
                tally,
                replaced,
            ))
        });
    }

    async fn turn_away(&self, request: &CallRequest<'_>) {
        let router = &self.router;
        router.turn_away(request.identity, request.peer, Rejection::Unknown);
        let tally = router.tally();
        tally.received(request.size);
        // It is not told to stay away, for it may be configured within minutes. A meter that does
        // not get this asks again.
        let rejection = gprs::action(gprs::FINISH);
        if let Ok(size) = self.socket.send_to(&rejection, request.peer).await {
            tally.sent(size);
        }
    }
}
