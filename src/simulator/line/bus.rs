//! What a request brings about on a line, and when.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use serde::Serialize;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::framing::{Frame, Framing};
use super::noise::{self, Dice};
use super::{Calls, Echo, Faults};
use crate::simulator::Meter;

/// A paced reply leaves in bursts of this much wire time, as it does from a USB adapter or a converter.
const BURST: Duration = Duration::from_millis(20);
/// Enough for a reader to get two writes separately.
const ECHO_GAP: Duration = Duration::from_millis(3);
/// Timers fire up to a millisecond late. Anything much longer is a stall, which is not made up for.
const MOST_MADE_UP: Duration = Duration::from_millis(5);
/// Whoever answers these is the one that was asked, so no reply to them is foreign.
const ANY_METER: [u8; 2] = [0, 254];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Traffic {
    /// From the gateway.
    pub bytes_in: u64,
    pub bytes_out: u64,
    /// Well-formed ones, answered or not.
    pub requests: u64,
    /// TCP connections accepted, or made by a modem.
    pub connections: u64,
}

/// Bytes that leave in one write.
pub struct Piece {
    pub due: Instant,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Response {
    pub pieces: Vec<Piece>,
    pub hang_up: bool,
}

/// How frames reach the gateway.
#[derive(Clone, Copy, PartialEq)]
pub enum Path {
    /// Byte by byte.
    Stream,
    /// From a converter that gathers a reply before it sends it on.
    Datagram,
    /// Over a pty whose client has set another baud rate or other stop bits.
    Misconfigured,
}

/// The meters of a line and what all its connections share.
pub struct Bus {
    state: Mutex<State>,
    stopped: CancellationToken,
}

pub struct State {
    meters: Vec<Meter>,
    pub faults: Faults,
    pub dice: Dice,
    pub traffic: Traffic,
    pub calls: Calls,
    /// When the last frame left the wire.
    free_at: Option<Instant>,
    /// How late the last piece left. The next exchange is that much shorter, so that a long round keeps its pace.
    overrun: Duration,
}

impl Bus {
    pub fn new(meters: Vec<Meter>, faults: Faults) -> Arc<Self> {
        let (dice, traffic, calls) = (Dice::new(faults.seed), Traffic::default(), Calls::default());
        let state = State {
            meters,
            faults,
            dice,
            traffic,
            calls,
            free_at: None,
            overrun: Duration::ZERO,
        };
        Arc::new(Self {
            state: Mutex::new(state),
            stopped: CancellationToken::new(),
        })
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    pub fn faults(&self) -> Faults {
        self.lock().faults.clone()
    }

    pub fn set_faults(&self, faults: Faults) {
        let mut state = self.lock();
        state.dice = Dice::new(faults.seed);
        state.faults = faults;
        // A long delay that was lifted must not keep the wire busy.
        state.free_at = state.free_at.map(|free| free.min(Instant::now()));
    }

    /// Runs `task` until the line stops.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stopped.clone().run_until_cancelled_owned(task));
    }

    pub fn stop(&self) {
        self.stopped.cancel();
    }
}

impl State {
    /// Puts a request on the wire and plans all that the gateway gets back.
    pub fn respond(
        &mut self,
        framing: Framing,
        path: Path,
        request: &Frame,
        arrived: Instant,
    ) -> Response {
        if self.faults.mute {
            return Response::default();
        }
        // Behind Modbus TCP stands a converter with an RTU bus, and it passes on sound frames only.
        let transparent = framing != Framing::Mbap;
        let wire = if transparent { framing } else { Framing::Rtu };
        let sent = wire.encode(request);
        let (sent_at, audible) = self.carry_request(sent.len(), arrived);
        let mut response = Response::default();
        let mut bytes = Vec::new();
        if path == Path::Misconfigured {
            bytes = self.dice.garbage();
        } else if audible && let Some(reply) = self.ask(request) {
            if self.dice.roll(self.faults.foreign) && !ANY_METER.contains(&request.address) {
                bytes = framing.encode(&noise::foreign(&reply.frame));
            }
            let mut frame = framing.encode(&reply.frame);
            if reply.damaged {
                self.dice.corrupt(&mut frame);
            }
            if transparent && self.dice.roll(self.faults.stray) {
                frame = self.dice.stray(&frame);
            }
            bytes.extend(frame.into_iter().filter(|_| transparent || !reply.damaged));
        }
        response.hang_up = self.dice.roll(self.faults.disconnect);
        if !bytes.is_empty() && !response.hang_up {
            response.pieces = self.carry_reply(&bytes, transparent, path, sent_at);
        }
        if let Some(echo) = self.faults.echo.filter(|_| transparent) {
            add_echo(&mut response.pieces, echo, sent, sent_at);
        }
        response
    }

    /// An exchange inside a packet of another protocol: the reply, and when it is ready.
    pub fn relay(&mut self, request: &Frame, arrived: Instant) -> Option<(Reply, Instant)> {
        let (sent_at, audible) = self.carry_request(Framing::Rtu.encode(request).len(), arrived);
        let reply = audible.then(|| self.ask(request))??;
        let end = sent_at
            + self.faults.delay
            + self
                .faults
                .wire_time(Framing::Rtu.encode(&reply.frame).len());
        self.free_at = Some(end);
        Some((
            reply,
            end + self.dice.wait(self.faults.late).unwrap_or_default(),
        ))
    }

    /// Notes that a piece has left.
    pub fn sent(&mut self, bytes: usize, due: Instant) {
        self.traffic.bytes_out += bytes as u64;
        self.overrun = if self.faults.baud.is_some() {
            due.elapsed().min(MOST_MADE_UP)
        } else {
            Duration::ZERO
        };
    }

    /// When the request's last byte is through, and whether the meters take notice of it.
    fn carry_request(&mut self, length: usize, arrived: Instant) -> (Instant, bool) {
        self.traffic.requests += 1;
        let pause = self.faults.min_pause;
        let too_soon = !pause.is_zero() && self.free_at.is_some_and(|free| arrived < free + pause);
        let wanted = arrived
            .checked_sub(std::mem::take(&mut self.overrun))
            .unwrap_or(arrived);
        let end =
            self.free_at.map_or(wanted, |free| free.max(wanted)) + self.faults.wire_time(length);
        self.free_at = Some(end);
        (end, !too_soon && !self.dice.roll(self.faults.drop_request))
    }

    fn ask(&mut self, request: &Frame) -> Option<Reply> {
        let mut replies = self
            .meters
            .iter()
            .filter_map(|meter| meter.answer(request.address, &request.pdu));
        let (address, pdu) = replies.next()?;
        // Every meter hears a broadcast, and those that answer talk over each other.
        let collided = replies.count() > 0;
        let frame = Frame {
            transaction: request.transaction,
            address,
            pdu,
        };
        let damaged = self.dice.roll(self.faults.corrupt) || collided;
        (!self.dice.roll(self.faults.drop)).then_some(Reply { frame, damaged })
    }

    fn carry_reply(
        &mut self,
        bytes: &[u8],
        transparent: bool,
        path: Path,
        sent_at: Instant,
    ) -> Vec<Piece> {
        // MBAP's header is six bytes, and takes the place of a CRC of two.
        let on_wire = if transparent {
            bytes.len()
        } else {
            bytes.len().saturating_sub(4)
        };
        let start = sent_at + self.faults.delay;
        self.free_at = Some(start + self.faults.wire_time(on_wire));
        let burst = match BURST
            .as_nanos()
            .checked_div(self.faults.wire_time(1).as_nanos())
        {
            Some(count) if transparent && path != Path::Datagram => (count as usize).max(1),
            _ => usize::MAX,
        };
        // Lateness and pauses arise on the way to the gateway, and do not hold up the bus.
        let mut held = self.dice.wait(self.faults.late).unwrap_or_default();
        let pause = self.dice.wait(self.faults.split);
        let parts = if pause.is_some() {
            self.dice.split(bytes)
        } else {
            vec![bytes]
        };
        let (mut pieces, mut passed) = (Vec::new(), 0);
        for part in parts {
            for chunk in part.chunks(burst) {
                passed += chunk.len();
                let through = self
                    .faults
                    .wire_time(if transparent { passed } else { on_wire });
                pieces.push(Piece {
                    due: start + through + held,
                    bytes: chunk.to_vec(),
                });
            }
            held += pause.unwrap_or_default();
        }
        pieces
    }
}

pub struct Reply {
    pub frame: Frame,
    /// It must not pass its checksum.
    pub damaged: bool,
}

fn add_echo(pieces: &mut Vec<Piece>, echo: Echo, mut request: Vec<u8>, sent_at: Instant) {
    let parts = match (echo, pieces.first_mut()) {
        (Echo::Joined, Some(first)) => {
            request.append(&mut first.bytes);
            first.bytes = request;
            return;
        }
        (Echo::Split, _) => {
            let rest = request.split_off(request.len() / 2);
            vec![request, rest]
        }
        _ => vec![request],
    };
    let over_at = sent_at + ECHO_GAP * parts.len() as u32;
    pieces
        .iter_mut()
        .for_each(|piece| piece.due = piece.due.max(over_at));
    pieces.splice(
        ..0,
        (0..).zip(parts).map(|(index, bytes)| Piece {
            due: sent_at + ECHO_GAP * index,
            bytes,
        }),
    );
}
