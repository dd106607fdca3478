//! Finds out who a modem is, from the first bytes that it sends.

use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout_at};

use crate::link::router::CallRouter;
use crate::link::{Greeting, Rejection, limits};
use crate::wire::greeting::{irz_identity, text_identities};

/// A greeting has no delimiter: it is taken to be whole this long after its first byte.
pub(super) const END_OF_GREETING: Duration = Duration::from_millis(400);
/// So much is listed of a greeting that gives no identity.
const SHOWN_BYTES: usize = 64;
const READ_BYTES: usize = 128;

pub(super) struct RejectedCaller {
    /// Its identity, or else the start of what it sent.
    pub said: Vec<u8>,
    pub why: Rejection,
}

impl RejectedCaller {
    fn unidentified(received: &[u8], why: Rejection) -> Self {
        let said = received.iter().copied().take(SHOWN_BYTES).collect();
        Self { said, why }
    }
}

/// Whether more of a greeting can come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum GreetingState {
    /// It looks whole, and there is time left for more.
    Paused,
    /// The connection has closed, or the handshake's time is up.
    Ended,
}

/// The identity of a known caller. All that is read is left in `received`.
pub(super) async fn identify(
    stream: &mut TcpStream,
    received: &mut Vec<u8>,
    router: &CallRouter,
) -> Result<Vec<u8>, RejectedCaller> {
    let identity = match router.settings.calls.greeting {
        Greeting::None => Vec::new(),
        Greeting::Text | Greeting::Irz => read_identity(stream, received, router).await?,
    };
    if !router.knows(&identity) {
        return Err(RejectedCaller {
            said: identity,
            why: Rejection::Unknown,
        });
    }
    Ok(identity)
}

/// Reads until the identity is a known one, or more bytes could not make it one.
async fn read_identity(
    stream: &mut TcpStream,
    received: &mut Vec<u8>,
    router: &CallRouter,
) -> Result<Vec<u8>, RejectedCaller> {
    let deadline = Instant::now() + router.settings.calls.handshake_timeout;
    loop {
        let state = read_until_pause(stream, received, deadline).await?;
        let has_ended = state == GreetingState::Ended;
        if let Some(identity) = likeliest_identity(received, router) {
            let may_become_known = !router.knows(&identity) && router.knows_longer(&identity);
            if has_ended || !may_become_known {
                return Ok(identity);
            }
        } else if has_ended {
            let why = if received.is_empty() {
                Rejection::Silent
            } else {
                Rejection::Malformed
            };
            return Err(RejectedCaller::unidentified(received, why));
        }
    }
}

/// Waits for a byte, and takes what follows it within [`END_OF_GREETING`].
async fn read_until_pause(
    stream: &mut TcpStream,
    received: &mut Vec<u8>,
    deadline: Instant,
) -> Result<GreetingState, RejectedCaller> {
    let mut until = deadline;
    let mut chunk = [0; READ_BYTES];
    loop {
        let size = match timeout_at(until, stream.read(&mut chunk)).await {
            Ok(Ok(0) | Err(_)) => return Ok(GreetingState::Ended),
            Ok(Ok(size)) => size,
            Err(_elapsed) if until == deadline => return Ok(GreetingState::Ended),
            Err(_elapsed) => return Ok(GreetingState::Paused),
        };
        received.extend(&chunk[..size]);
        if received.len() > limits::GREETING_BYTES {
            return Err(RejectedCaller::unidentified(received, Rejection::Oversized));
        }
        until = until.min(Instant::now() + END_OF_GREETING);
    }
}

/// Of the identities that a greeting may stand for: the first known one, or else the barest.
fn likeliest_identity(received: &[u8], router: &CallRouter) -> Option<Vec<u8>> {
    let settings = &router.settings.calls;
    if settings.greeting == Greeting::Irz {
        return irz_identity(received).map(<[u8]>::to_vec);
    }
    let candidates = text_identities(received, &settings.heartbeat);
    let known = candidates.iter().find(|identity| router.knows(identity));
    known.or(candidates.last()).cloned()
}
