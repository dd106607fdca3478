//! TMK-N130 meters that call in over UDP.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Weak};
use std::time::Duration;

use async_trait::async_trait;
use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use super::channel::Channel;
use super::listener::{CallRouter, replaced};
use super::settings::CELLULAR_TIMEOUT;
use super::stats::Tally;
use super::{Rejection, limits};
use crate::wire::gprs::{self, Datagram, Reasons};
use crate::wire::transcript::Direction;

const INBOX: usize = 16;
/// A whole fleet calls at the turn of the hour.
const SOCKET_BUFFER: usize = 4 << 20;

pub(super) async fn listen(
    address: SocketAddr,
    router: Arc<CallRouter>,
) -> io::Result<(SocketAddr, JoinHandle<()>)> {
    let socket = UdpSocket::bind(address).await?;
    let _ = SockRef::from(&socket).set_recv_buffer_size(SOCKET_BUFFER);
    Ok((
        socket.local_addr()?,
        tokio::spawn(dispatch(Arc::new(socket), router)),
    ))
}

/// Where the datagrams from one address go.
struct Session {
    identity: Vec<u8>,
    reasons: Reasons,
    inbox: mpsc::Sender<Vec<u8>>,
}

async fn dispatch(socket: Arc<UdpSocket>, router: Arc<CallRouter>) {
    let mut sessions: HashMap<SocketAddr, Session> = HashMap::new();
    let mut buffer = vec![0; limits::DATAGRAM_BYTES + 1];
    loop {
        let Ok((size, peer)) = socket.recv_from(&mut buffer).await else {
            tokio::time::sleep(Duration::from_millis(10)).await;
            continue;
        };
        if !router.admits(peer) {
            continue;
        }
        let datagram = &buffer[..size];
        let session = sessions
            .get(&peer)
            .filter(|session| !session.inbox.is_closed());
        match (gprs::parse(datagram), session) {
            _ if size > limits::DATAGRAM_BYTES => router.stats.reject(Rejection::Oversized),
            (Ok(Datagram::ConnectionRequest { identity, reasons }), session)
                if session.is_none_or(|session| {
                    session.identity != identity || session.reasons != reasons
                }) =>
            {
                // The address is this caller's now, whoever had it before.
                sessions.retain(|address, session| {
                    *address != peer && session.identity != identity && !session.inbox.is_closed()
                });
                if !router.knows(identity) {
                    router.turn_away(identity, peer, Rejection::Unknown);
                    router.tally().received(size);
                    router.tally().sent(
                        socket
                            .send_to(&gprs::action(gprs::FINISH | gprs::REJECT), peer)
                            .await
                            .unwrap_or(0),
                    );
                    continue;
                }
                router.put_through(identity, peer, reasons, |tally, session| {
                    tally.received(size);
                    let (sender, inbox) = mpsc::channel(INBOX);
                    sessions.insert(
                        peer,
                        Session {
                            identity: identity.to_vec(),
                            reasons,
                            inbox: sender,
                        },
                    );
                    let shared = Arc::downgrade(&socket);
                    Box::new(Meter {
                        router: router.clone(),
                        shared,
                        own: None,
                        peer,
                        inbox,
                        session,
                        tally,
                        accepted: false,
                    })
                });
            }
            // A full inbox loses a datagram, as the network may.
            (_, Some(session)) => _ = session.inbox.try_send(datagram.to_vec()),
            (parsed, None) => {
                router.tally().received(size);
                if parsed.is_err() {
                    router.stats.reject(Rejection::Malformed);
                }
            }
        }
    }
}

struct Meter {
    router: Arc<CallRouter>,
    /// Weak, so that a session does not keep the link's port from being closed.
    shared: Weak<UdpSocket>,
    /// The session's own port, with `session_ports`.
    own: Option<UdpSocket>,
    peer: SocketAddr,
    inbox: mpsc::Receiver<Vec<u8>>,
    session: CancellationToken,
    tally: Tally,
    accepted: bool,
}

impl Meter {
    async fn send_shared(&self, bytes: &[u8]) -> io::Result<()> {
        let socket = self.shared.upgrade().ok_or(io::ErrorKind::NotConnected)?;
        self.tally.sent(socket.send_to(bytes, self.peer).await?);
        Ok(())
    }

    /// Sends a command until the meter answers it. True if it did.
    async fn command(
        &mut self,
        command: &[u8],
        attempts: u32,
        done: fn(&Datagram) -> bool,
    ) -> io::Result<bool> {
        let router = self.router.clone();
        for attempt in 0..attempts {
            // Until the meter confirms a new port, it may be listening to either.
            match self.own.is_some() && !self.accepted && attempt % 2 == 0 {
                true => self.send_shared(command).await?,
                false => self.send(command).await?,
            }
            let deadline = Instant::now() + router.settings.timeout.unwrap_or(CELLULAR_TIMEOUT);
            let mut reply = Vec::new();
            let mut answered = false;
            while !answered
                && timeout_at(deadline, self.receive(&mut reply))
                    .await
                    .map_or(Ok(false), |got| got.map(|()| true))?
            {
                answered = gprs::parse(&reply).is_ok_and(|datagram| done(&datagram));
                if !answered {
                    reply.clear();
                }
            }
            if let Some(tracer) = &router.tracer {
                let frames = [
                    (Direction::Sent, command),
                    (Direction::Received, &reply[..]),
                ];
                tracer.write(
                    &router.settings.name,
                    router.settings.url.framing,
                    &frames,
                    false,
                );
            }
            if answered {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves the session to a port of its own. With none free, or a meter that will not, it stays on the shared one.
    async fn change_port(&mut self, attempts: u32) -> io::Result<()> {
        let (Some(ports), Some(shared)) = (
            self.router.settings.calls.session_ports.clone(),
            self.shared.upgrade(),
        ) else {
            return Ok(());
        };
        let host = shared.local_addr()?.ip();
        drop(shared);
        for port in ports {
            if let Ok(socket) = UdpSocket::bind((host, port)).await {
                self.own = Some(socket);
                let changed = |reply: &Datagram| matches!(reply, Datagram::ChangePort { .. });
                if !self
                    .command(&gprs::change_port(port), attempts, changed)
                    .await?
                {
                    self.own = None;
                }
                break;
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Channel for Meter {
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &self.own {
            Some(socket) => socket
                .send_to(bytes, self.peer)
                .await
                .map(|sent| self.tally.sent(sent)),
            None => self.send_shared(bytes).await,
        }
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        loop {
            let on_own_port = async {
                let socket = self.own.as_ref()?;
                let mut datagram = Vec::with_capacity(limits::DATAGRAM_BYTES);
                Some((socket.recv_buf_from(&mut datagram).await.ok()?.1, datagram))
            };
            let datagram = tokio::select! {
                biased;
                () = self.session.cancelled() => return Err(replaced()),
                datagram = self.inbox.recv() => datagram.ok_or_else(replaced)?,
                Some((from, datagram)) = on_own_port => {
                    if from.ip() != self.peer.ip() || gprs::parse(&datagram).is_err() {
                        continue;
                    }
                    // An operator's NAT may give the meter another port towards ours.
                    if !self.accepted {
                        self.peer = from;
                    }
                    if from != self.peer {
                        continue;
                    }
                    datagram
                }
            };
            self.tally.received(datagram.len());
            // The meter repeats its request when it has heard nothing for a while, and waits to be accepted again.
            if !matches!(
                gprs::parse(&datagram),
                Ok(Datagram::ConnectionRequest { .. })
            ) {
                into.extend(datagram);
                return Ok(());
            } else if self.accepted {
                self.send(&gprs::action(gprs::ACCEPT)).await?;
            }
        }
    }

    async fn begin(&mut self) -> io::Result<()> {
        let attempts = self.router.settings.retries + 1;
        self.change_port(attempts).await?;
        self.accepted = true;
        let accepted = |reply: &Datagram| matches!(reply, Datagram::Action(flags) if flags & gprs::ACCEPT != 0);
        if self
            .command(&gprs::action(gprs::ACCEPT), attempts, accepted)
            .await?
        {
            Ok(())
        } else {
            Err(io::ErrorKind::TimedOut.into())
        }
    }

    async fn end(&mut self, complete: bool) {
        const ATTEMPTS: u32 = 2;
        let reject = if complete && self.router.settings.calls.once_per_window {
            gprs::REJECT
        } else {
            0
        };
        // Whatever the meter asks for from here on is a new call.
        self.inbox.close();
        for _ in 0..ATTEMPTS {
            let _ = self.send(&gprs::action(gprs::FINISH | reject)).await;
        }
    }
}
