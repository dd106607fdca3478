//! One call of a meter in GPRS mode: accepting it, carrying its datagrams, and finishing it.

use std::io;
use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::sync::{Arc, Weak};

use async_trait::async_trait;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use crate::link::channel::Channel;
use crate::link::limits;
use crate::link::router::{CallRouter, call_replaced};
use crate::link::settings::CELLULAR_TIMEOUT;
use crate::link::stats::Tally;
use crate::link::trace::ExchangedFrames;
use crate::wire::gprs::{self, Datagram};

/// No answer to the end of a call is awaited, so it is sent this many times.
const FINISH_COPIES: u32 = 2;

/// A call's part of the link's port.
pub(super) struct SharedPort {
    /// Weak, so that a call does not keep the port from being closed.
    pub socket: Weak<UdpSocket>,
    /// What comes to the port from the meter's address.
    pub inbox: mpsc::Receiver<Vec<u8>>,
}

/// The ports of both ends can change only until the call is accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CallStage {
    Requested,
    /// From the first acceptance that is sent, whether or not the meter has confirmed it.
    Accepted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Confirmation {
    Received,
    Missing,
}

pub(super) struct GprsChannel {
    router: Arc<CallRouter>,
    shared_port: SharedPort,
    /// With `session_ports`.
    own_port: Option<UdpSocket>,
    peer: SocketAddr,
    stage: CallStage,
    tally: Tally,
    replaced: CancellationToken,
}

impl GprsChannel {
    pub fn new(
        router: Arc<CallRouter>,
        shared_port: SharedPort,
        peer: SocketAddr,
        tally: Tally,
        replaced: CancellationToken,
    ) -> Self {
        Self {
            router,
            shared_port,
            own_port: None,
            peer,
            stage: CallStage::Requested,
            tally,
            replaced,
        }
    }

    async fn send_from(&self, socket: &UdpSocket, bytes: &[u8]) -> io::Result<()> {
        let size = socket.send_to(bytes, self.peer).await?;
        self.tally.sent(size);
        Ok(())
    }

    async fn send_from_shared_port(&self, bytes: &[u8]) -> io::Result<()> {
        let Some(socket) = self.shared_port.socket.upgrade() else {
            return Err(io::ErrorKind::NotConnected.into());
        };
        self.send_from(&socket, bytes).await
    }

    /// The meter's next datagram, on either port.
    async fn next_datagram(&mut self) -> io::Result<Vec<u8>> {
        loop {
            let (datagram, sender) = tokio::select! {
                biased;
                () = self.replaced.cancelled() => return Err(call_replaced()),
                sorted = self.shared_port.inbox.recv() => return sorted.ok_or_else(call_replaced),
                Some(unsorted) = receive_on(self.own_port.as_ref()) => unsorted,
            };
            if sender.ip() != self.peer.ip() || gprs::parse(&datagram).is_err() {
                continue;
            }
            // An operator's NAT may give the meter another port towards ours.
            if self.stage == CallStage::Requested {
                self.peer = sender;
            }
            if sender == self.peer {
                return Ok(datagram);
            }
        }
    }

    /// Sends a command until the meter confirms it, or the link's retries run out.
    async fn command(
        &mut self,
        command: &[u8],
        confirms: fn(&Datagram) -> bool,
    ) -> io::Result<Confirmation> {
        for attempt in 0..=self.router.settings.retries {
            // Until the meter confirms a new port, it may be listening to either.
            if self.stage == CallStage::Requested && attempt % 2 == 0 {
                self.send_from_shared_port(command).await?;
            } else {
                self.send(command).await?;
            }
            let reply = self.wait_for(confirms).await?;
            self.trace(command, reply.as_deref().unwrap_or_default());
            if reply.is_some() {
                return Ok(Confirmation::Received);
            }
        }
        Ok(Confirmation::Missing)
    }

    /// The datagram that is wanted, if it comes within the timeout. Others are discarded.
    async fn wait_for(&mut self, is_wanted: fn(&Datagram) -> bool) -> io::Result<Option<Vec<u8>>> {
        let timeout = self.router.settings.timeout.unwrap_or(CELLULAR_TIMEOUT);
        let deadline = Instant::now() + timeout;
        loop {
            let mut datagram = Vec::new();
            match timeout_at(deadline, self.receive(&mut datagram)).await {
                Ok(result) => result?,
                Err(_elapsed) => return Ok(None),
            }
            if gprs::parse(&datagram).is_ok_and(|parsed| is_wanted(&parsed)) {
                return Ok(Some(datagram));
            }
        }
    }

    fn trace(&self, sent: &[u8], received: &[u8]) {
        if let Some(tracer) = &self.router.tracer {
            let frames = ExchangedFrames {
                sent,
                received,
                secret: false,
            };
            tracer.write(&self.router.settings, &frames);
        }
    }

    /// With no port free, or a meter that will not move, the call stays on the shared one.
    async fn move_to_own_port(&mut self, ports: RangeInclusive<u16>) -> io::Result<()> {
        let host = match self.shared_port.socket.upgrade() {
            Some(socket) => socket.local_addr()?.ip(),
            None => return Ok(()),
        };
        // With no port free, the call goes on at the shared one.
        for port in ports {
            let Ok(socket) = UdpSocket::bind((host, port)).await else {
                continue;
            };
            self.own_port = Some(socket);
            let command = gprs::change_port(port);
            let confirmation = self.command(&command, is_change_of_port).await?;
            if confirmation == Confirmation::Missing {
                self.own_port = None;
            }
            break;
        }
        Ok(())
    }
}

#[async_trait]
impl Channel for GprsChannel {
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &self.own_port {
            Some(socket) => self.send_from(socket, bytes).await,
            None => self.send_from_shared_port(bytes).await,
        }
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        loop {
            let datagram = self.next_datagram().await?;
            self.tally.received(datagram.len());
            let parsed = gprs::parse(&datagram);
            if !matches!(parsed, Ok(Datagram::ConnectionRequest { .. })) {
                into.extend(datagram);
                return Ok(());
            }
            // The meter repeats its request when it has heard nothing for a while, and waits to be
            // accepted again.
            if self.stage == CallStage::Accepted {
                self.send(&gprs::action(gprs::ACCEPT)).await?;
            }
        }
    }

    async fn begin(&mut self) -> io::Result<()> {
        if let Some(ports) = self.router.settings.calls.session_ports.clone() {
            self.move_to_own_port(ports).await?;
        }
        self.stage = CallStage::Accepted;
        let command = gprs::action(gprs::ACCEPT);
        match self.command(&command, is_acceptance).await? {
            Confirmation::Received => Ok(()),
            Confirmation::Missing => Err(io::ErrorKind::TimedOut.into()),
        }
    }

    async fn end(&mut self, complete: bool) {
        let mut flags = gprs::FINISH;
        if complete && self.router.settings.calls.once_per_window {
            flags |= gprs::REJECT;
        }
        // Whatever the meter asks for from here on is a new call.
        self.shared_port.inbox.close();
        for _ in 0..FINISH_COPIES {
            // As when the network loses it, the meter gives up or calls again.
            let _ = self.send(&gprs::action(flags)).await;
        }
    }
}

fn is_change_of_port(datagram: &Datagram) -> bool {
    matches!(datagram, Datagram::ChangePort { .. })
}

fn is_acceptance(datagram: &Datagram) -> bool {
    matches!(datagram, Datagram::Action(flags) if flags & gprs::ACCEPT != 0)
}

/// The next datagram and its sender. `None` without a socket, or if it fails: the caller then
/// waits on the shared port alone, and its request is repeated as after any loss.
async fn receive_on(socket: Option<&UdpSocket>) -> Option<(Vec<u8>, SocketAddr)> {
    let socket = socket?;
    let mut datagram = Vec::with_capacity(limits::DATAGRAM_BYTES);
    let (_, sender) = socket.recv_buf_from(&mut datagram).await.ok()?;
    Some((datagram, sender))
}
