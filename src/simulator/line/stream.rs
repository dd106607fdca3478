//! One connection or serial port: requests in, timed pieces out.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::Instant;

use super::bus::Bus;
use super::exchange::{Delivery, Piece};
use super::faults::{Faults, SerialFormat};
use super::framing::{Frame, Framing};
use super::pacing::wait_for;
use super::receiver::Receiver;

/// Longer than 3.5 characters at 1200 baud together with a USB adapter's latency.
const SILENCE: Duration = Duration::from_millis(50);
/// With this many pieces waiting, no more requests are read.
const MOST_WAITING: usize = 4096;
const READ_BUFFER_BYTES: usize = 512;

pub trait ByteStream: AsyncRead + AsyncWrite + Unpin {
    /// What the other end has set, where that can be known.
    fn client_format(&self) -> Option<SerialFormat> {
        None
    }
}

impl ByteStream for TcpStream {}

/// Lets each piece leave when it is due.
pub fn send_without_delay(connection: &TcpStream) {
    // If this fails, pieces may be merged, but all of their bytes arrive.
    connection.set_nodelay(true).ok();
}

/// What a modem adds to the meters' bytes.
#[derive(Default)]
pub struct ModemBytes {
    pub greeting: Vec<u8>,
    pub before_each_reply: Vec<u8>,
    pub heartbeat: Option<Heartbeat>,
}

pub struct Heartbeat {
    pub bytes: Vec<u8>,
    /// It is sent after so long without traffic.
    pub every: Duration,
}

#[derive(Clone, Copy)]
pub enum SessionEnd {
    /// By the gateway, or by an error.
    Closed,
    /// By the `disconnect` fault.
    HungUp,
}

/// A session that is ending reads nothing more, and ends when its outbox is empty.
#[derive(Clone, Copy)]
enum Phase {
    Open,
    Ending(SessionEnd),
}

pub struct Session<'a> {
    bus: &'a Bus,
    framing: Framing,
    modem: &'a ModemBytes,
    phase: Phase,
    receiver: Receiver,
    /// In the order of the requests: a late reply holds up those behind it.
    outbox: VecDeque<Piece>,
    /// When bytes last passed, in either direction.
    active_at: Instant,
}

impl<'a> Session<'a> {
    pub fn new(bus: &'a Bus, framing: Framing, modem: &'a ModemBytes) -> Self {
        let mut session = Self {
            bus,
            framing,
            modem,
            phase: Phase::Open,
            receiver: Receiver::new(framing),
            outbox: VecDeque::new(),
            active_at: Instant::now(),
        };
        session.queue_now(&modem.greeting);
        session
    }

    pub async fn run(mut self, stream: &mut impl ByteStream) -> SessionEnd {
        // A gateway that goes away is nothing to report, however it goes.
        self.serve(stream).await.unwrap_or(SessionEnd::Closed)
    }

    async fn serve(&mut self, stream: &mut impl ByteStream) -> io::Result<SessionEnd> {
        let mut buffer = [0; READ_BUFFER_BYTES];
        loop {
            self.write_what_is_due(stream).await?;
            if let Phase::Ending(end) = self.phase
                && self.outbox.is_empty()
            {
                return Ok(end);
            }
            let next_piece_due = self.outbox.front().map(|piece| piece.due);
            tokio::select! {
                biased;
                count = stream.read(&mut buffer), if self.is_listening() => {
                    self.on_read(&buffer[..count?], stream);
                }
                () = wait_for(next_piece_due) => {}
                () = wait_for(self.silence_due()) => self.on_silence(stream),
                () = wait_for(self.heartbeat_due()) => self.queue_heartbeat(),
            }
        }
    }

    fn is_listening(&self) -> bool {
        matches!(self.phase, Phase::Open) && self.outbox.len() < MOST_WAITING
    }

    fn silence_due(&self) -> Option<Instant> {
        let is_awaited = self.is_listening() && self.receiver.awaits_silence();
        is_awaited.then_some(self.active_at + SILENCE)
    }

    fn heartbeat_due(&self) -> Option<Instant> {
        let heartbeat = self.modem.heartbeat.as_ref()?;
        if !self.outbox.is_empty() {
            return None;
        }
        Some(self.active_at + heartbeat.every)
    }

    async fn write_what_is_due(&mut self, stream: &mut impl ByteStream) -> io::Result<()> {
        while let Some(piece) = self.take_due_piece() {
            let is_mute = self.bus.lock().faults.mute;
            if !is_mute {
                self.bus.lock().note_sent(piece.bytes.len(), piece.due);
                stream.write_all(&piece.bytes).await?;
            }
            self.active_at = Instant::now();
        }
        Ok(())
    }

    fn take_due_piece(&mut self) -> Option<Piece> {
        let now = Instant::now();
        self.outbox.pop_front_if(|piece| piece.due <= now)
    }

    fn on_read(&mut self, bytes: &[u8], stream: &impl ByteStream) {
        self.active_at = Instant::now();
        self.bus.lock().traffic.bytes_in += bytes.len() as u64;
        let requests = self.receiver.push(bytes);
        self.answer(&requests, stream);
        if bytes.is_empty() {
            // A client that has closed only its own half still gets its replies.
            self.phase = Phase::Ending(SessionEnd::Closed);
        }
    }

    fn on_silence(&mut self, stream: &impl ByteStream) {
        if let Some(request) = self.receiver.end_by_silence() {
            self.answer(&[request], stream);
        }
    }

    /// Requests after one that hangs up are not looked at.
    fn answer(&mut self, requests: &[Frame], stream: &impl ByteStream) {
        let mut state = self.bus.lock();
        for request in requests {
            let delivery = delivery_over(stream, &state.faults);
            let latency = state.faults.one_way_latency();
            let arrived = Instant::now() + latency;
            let mut response = state.respond(self.framing, delivery, request, arrived);
            if let Some(first) = response.pieces.first_mut() {
                let prefix = self.modem.before_each_reply.iter().copied();
                first.bytes.splice(..0, prefix);
            }
            for mut piece in response.pieces {
                piece.due += latency;
                self.outbox.push_back(piece);
            }
            if response.hang_up {
                self.phase = Phase::Ending(SessionEnd::HungUp);
                return;
            }
        }
    }

    fn queue_heartbeat(&mut self) {
        if let Some(heartbeat) = &self.modem.heartbeat {
            self.queue_now(&heartbeat.bytes);
        }
    }

    fn queue_now(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.outbox.push_back(Piece {
                due: Instant::now(),
                bytes: bytes.to_vec(),
            });
        }
    }
}

fn delivery_over(stream: &impl ByteStream, faults: &Faults) -> Delivery {
    if let Some(required) = faults.strict_serial
        && let Some(actual) = stream.client_format()
        && actual != required
    {
        return Delivery::Misconfigured;
    }
    Delivery::Stream
}
