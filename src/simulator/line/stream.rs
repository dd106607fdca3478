//! One connection or serial port: requests in, timed pieces out.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep_until};

use super::bus::{Bus, Path, Piece};
use super::framing::{Frame, Framing, Receiver};

/// Longer than 3.5 characters at 1200 baud together with a USB adapter's latency.
const SILENCE: Duration = Duration::from_millis(50);
/// With this many pieces waiting, no more requests are read.
const MOST_WAITING: usize = 4096;

pub trait Port: AsyncRead + AsyncWrite + Unpin {
    /// The baud rate and stop bits that the other end has set, where they can be known.
    fn client_format(&self) -> Option<(u32, u8)> {
        None
    }
}

impl Port for tokio::net::TcpStream {}

/// What a modem adds to the meters' bytes.
#[derive(Default)]
pub struct Chatter {
    pub greeting: Vec<u8>,
    pub before_each_reply: Vec<u8>,
    /// Sent after so long without traffic.
    pub heartbeat: Option<(Vec<u8>, Duration)>,
}

#[derive(PartialEq)]
pub enum End {
    /// By the gateway, or by an error.
    Closed,
    /// By the `disconnect` fault.
    HungUp,
}

pub struct Session<'a> {
    bus: &'a Bus,
    framing: Framing,
    chatter: &'a Chatter,
    /// In the order of the requests: a late reply holds up those behind it.
    outbox: VecDeque<Piece>,
    end: Option<End>,
}

impl<'a> Session<'a> {
    pub fn new(bus: &'a Bus, framing: Framing, chatter: &'a Chatter) -> Self {
        let mut session = Self {
            bus,
            framing,
            chatter,
            outbox: VecDeque::new(),
            end: None,
        };
        session.say(&chatter.greeting);
        session
    }

    pub async fn run(mut self, port: &mut impl Port) -> End {
        self.converse(port).await.unwrap_or(End::Closed)
    }

    async fn converse(&mut self, port: &mut impl Port) -> io::Result<End> {
        let mut receiver = Receiver::new(self.framing);
        let mut buffer = [0; 512];
        let mut active_at = Instant::now();
        loop {
            while let Some(piece) = self
                .outbox
                .pop_front_if(|piece| piece.due <= Instant::now())
            {
                if !self.bus.lock().faults.mute {
                    self.bus.lock().sent(piece.bytes.len(), piece.due);
                    port.write_all(&piece.bytes).await?;
                }
                active_at = Instant::now();
            }
            let due = self.outbox.front().map(|piece| piece.due);
            if let Some(end) = self.end.take_if(|_| due.is_none()) {
                return Ok(end);
            }
            let listening = self.end.is_none() && self.outbox.len() < MOST_WAITING;
            let heartbeat = self.chatter.heartbeat.as_ref().filter(|_| due.is_none());
            tokio::select! {
                biased;
                count = port.read(&mut buffer), if listening => {
                    let bytes = buffer.get(..count?).unwrap_or_default();
                    active_at = Instant::now();
                    self.bus.lock().traffic.bytes_in += bytes.len() as u64;
                    self.answer(receiver.push(bytes), port);
                    if bytes.is_empty() {
                        // A client that has closed only its own half still gets its replies.
                        self.end = Some(End::Closed);
                    }
                }
                () = wait_for(due) => {}
                () = wait_for(receiver.awaits_silence().then(|| active_at + SILENCE)), if listening => {
                    self.answer(receiver.silence(), port);
                }
                () = wait_for(heartbeat.map(|(_, every)| active_at + *every)) => {
                    self.say(heartbeat.map_or(&[], |(bytes, _)| bytes));
                }
            }
        }
    }

    fn answer(&mut self, requests: impl IntoIterator<Item = Frame>, port: &impl Port) {
        let mut state = self.bus.lock();
        for request in requests {
            let wanted = state.faults.strict_serial;
            let understood = wanted.is_none()
                || port
                    .client_format()
                    .is_none_or(|format| Some(format) == wanted);
            let path = if understood {
                Path::Stream
            } else {
                Path::Misconfigured
            };
            let one_way = state.faults.latency / 2;
            let mut response =
                state.respond(self.framing, path, &request, Instant::now() + one_way);
            if let Some(first) = response.pieces.first_mut() {
                first
                    .bytes
                    .splice(..0, self.chatter.before_each_reply.iter().copied());
            }
            self.outbox
                .extend(response.pieces.into_iter().map(|piece| Piece {
                    due: piece.due + one_way,
                    ..piece
                }));
            if response.hang_up {
                self.end = Some(End::HungUp);
                return;
            }
        }
    }

    fn say(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.outbox.push_back(Piece {
                due: Instant::now(),
                bytes: bytes.to_vec(),
            });
        }
    }
}

/// Never ends without a deadline.
pub async fn wait_for(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => sleep_until(deadline).await,
        None => std::future::pending().await,
    }
}
