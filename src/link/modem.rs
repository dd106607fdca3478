//! TCP modems that call in.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use socket2::{SockRef, TcpKeepalive};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout_at};
use tokio_util::sync::CancellationToken;

use super::channel::{Channel, Stream};
use super::listener::{CallRouter, replaced};
use super::{Greeting, Rejection, limits};
use crate::wire::gprs::Reasons;
use crate::wire::greeting::{irz_identity, irz_welcome, text_identities};

/// A greeting has no delimiter: it is taken to be whole this long after its first byte.
const END_OF_GREETING: Duration = Duration::from_millis(400);
/// Probes cost SIM traffic, so they are rare. They free the session of a modem that vanished.
const KEEPALIVE: Duration = Duration::from_secs(600);

pub(super) async fn listen(
    address: SocketAddr,
    router: Arc<CallRouter>,
) -> io::Result<(SocketAddr, JoinHandle<()>)> {
    let listener = TcpListener::bind(address).await?;
    Ok((
        listener.local_addr()?,
        tokio::spawn(accept(listener, router)),
    ))
}

async fn accept(listener: TcpListener, router: Arc<CallRouter>) {
    let mut tasks = JoinSet::new();
    let mut waiting: VecDeque<AbortHandle> = VecDeque::new();
    loop {
        let accepted = listener.accept().await;
        while tasks.try_join_next().is_some() {}
        waiting.retain(|task| !task.is_finished());
        // The oldest goes, so that silent connections cannot keep a real modem out.
        if (accepted.is_err() || waiting.len() >= limits::HANDSHAKES)
            && let Some(oldest) = waiting.pop_front()
        {
            oldest.abort();
            router.stats.reject(Rejection::TooMany);
        }
        match accepted {
            Ok((stream, peer)) if router.admits(peer) => {
                waiting.push_back(tasks.spawn(greet(stream, peer, router.clone())))
            }
            Ok(_) => {}
            Err(_) => sleep(Duration::from_millis(50)).await,
        }
    }
}

async fn greet(mut stream: TcpStream, peer: SocketAddr, router: Arc<CallRouter>) {
    let calls = &router.settings.calls;
    let mut received = Vec::new();
    let found = if calls.greeting == Greeting::None {
        Ok(Vec::new())
    } else {
        identify(&mut stream, &mut received, &router).await
    };
    let identity = match found {
        Ok(identity) if router.knows(&identity) => identity,
        other => {
            router.tally().received(received.len());
            let (identity, why) =
                other.map_or_else(|refusal| refusal, |identity| (identity, Rejection::Unknown));
            return router.turn_away(&identity, peer, why);
        }
    };
    let _ = stream.set_nodelay(true);
    let _ = SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE));
    let welcome = (calls.greeting == Greeting::Irz)
        .then(|| irz_welcome(calls.zone.to_datetime(Timestamp::now())));
    let prefix = if calls.greeting == Greeting::Text {
        identity.clone()
    } else {
        Vec::new()
    };
    let noise = [prefix, calls.heartbeat.clone()]
        .into_iter()
        .filter(|noise| !noise.is_empty())
        .collect();
    router.put_through(&identity, peer, Reasons::default(), |tally, session| {
        tally.received(received.len());
        Box::new(Modem {
            stream: Stream { stream, tally },
            session,
            welcome,
            noise,
        })
    });
}

/// Who is calling, or else what it said and why that will not do.
async fn identify(
    stream: &mut TcpStream,
    received: &mut Vec<u8>,
    router: &CallRouter,
) -> Result<Vec<u8>, (Vec<u8>, Rejection)> {
    const SHOWN_BYTES: usize = 64;
    let calls = &router.settings.calls;
    let deadline = Instant::now() + calls.handshake_timeout;
    let mut until = deadline;
    let mut chunk = [0; 128];
    loop {
        let ended = match timeout_at(until, stream.read(&mut chunk)).await {
            Ok(Ok(count)) if count > 0 => {
                received.extend(&chunk[..count]);
                if received.len() > limits::GREETING_BYTES {
                    return Err((received[..SHOWN_BYTES].to_vec(), Rejection::Oversized));
                }
                until = until.min(Instant::now() + END_OF_GREETING);
                continue;
            }
            Ok(_) => true,
            Err(_) => until == deadline,
        };
        let candidates = match calls.greeting {
            Greeting::Irz => irz_identity(received)
                .map(<[u8]>::to_vec)
                .into_iter()
                .collect(),
            _ => text_identities(received, &calls.heartbeat),
        };
        let best = candidates
            .iter()
            .find(|identity| router.knows(identity))
            .or(candidates.last());
        match best {
            Some(identity) if ended || router.knows(identity) || !router.knows_longer(identity) => {
                return Ok(identity.clone());
            }
            None if ended && received.is_empty() => return Err((Vec::new(), Rejection::Silent)),
            None if ended => {
                return Err((
                    received.iter().copied().take(SHOWN_BYTES).collect(),
                    Rejection::Malformed,
                ));
            }
            _ => until = deadline,
        }
    }
}

struct Modem {
    stream: Stream<TcpStream>,
    session: CancellationToken,
    welcome: Option<Vec<u8>>,
    noise: Vec<Vec<u8>>,
}

#[async_trait]
impl Channel for Modem {
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.send(bytes).await
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        tokio::select! {
            biased;
            () = self.session.cancelled() => Err(replaced()),
            result = self.stream.receive(into) => result,
        }
    }

    fn noise(&self) -> &[Vec<u8>] {
        &self.noise
    }

    async fn begin(&mut self) -> io::Result<()> {
        if let Some(welcome) = self.welcome.take() {
            self.send(&welcome).await?;
            // In one packet with the first request, the modem could take that for a part of its own command.
            sleep(END_OF_GREETING).await;
        }
        Ok(())
    }
}
