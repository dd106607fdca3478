//! What a request brings about on a line, and when.
//!
//! Random numbers are drawn in a fixed order, on which it depends what a seed does.

use std::time::Duration;

use tokio::time::Instant;

use super::bus::BusState;
use super::faults::Echo;
use super::framing::{Frame, Framing};
use super::noise::foreign_reply;
use crate::simulator::meter::Preamble;

/// A paced reply leaves in bursts of this much wire time, as it does from a USB adapter or a
/// converter.
const BURST: Duration = Duration::from_millis(20);
/// Enough for a reader to get two writes separately.
const ECHO_GAP: Duration = Duration::from_millis(3);
/// Whoever answers these is the one that was asked, so no reply to them is foreign.
const ANY_METER: [u8; 2] = [0, 254];
/// MBAP's header is six bytes, and takes the place of a CRC of two.
const MBAP_EXTRA_BYTES: usize = 4;

/// How frames reach the gateway.
#[derive(Clone, Copy, PartialEq)]
pub enum Delivery {
    /// Byte by byte.
    Stream,
    /// From a converter that gathers a reply before it sends it on.
    Datagram,
    /// Over a pty whose client has set another baud rate or other stop bits.
    Misconfigured,
}

/// All that the gateway gets back for a request.
#[derive(Default)]
pub struct Response {
    pub pieces: Vec<Piece>,
    pub hang_up: bool,
}

/// Bytes that leave in one write.
pub struct Piece {
    pub due: Instant,
    pub bytes: Vec<u8>,
}

/// What the meters answer.
pub struct Reply {
    pub frame: Frame,
    /// It must not pass its checksum.
    pub damaged: bool,
}

/// A reply that is to go into a packet of another protocol.
pub struct RelayedReply {
    pub reply: Reply,
    pub due: Instant,
}

/// A request that was put on the wire.
struct Transmission {
    /// When its last byte is through.
    end: Instant,
    /// Whether the meters take notice of it.
    is_heard: bool,
}

impl BusState {
    /// Puts a request on the wire and plans all that the gateway gets back.
    pub fn respond(
        &mut self,
        framing: Framing,
        delivery: Delivery,
        request: &Frame,
        arrived: Instant,
    ) -> Response {
        if self.faults.mute {
            return Response::default();
        }
        let request_bytes = framing.on_bus().encode(request);
        let transmission = self.transmit(request_bytes.len(), arrived);
        let bytes = if delivery == Delivery::Misconfigured {
            self.noise.garbage()
        } else if transmission.is_heard {
            self.reply_bytes(framing, request)
        } else {
            Vec::new()
        };

        let hang_up = self.noise.happens(self.faults.disconnect);
        let mut pieces = Vec::new();
        if !bytes.is_empty() && !hang_up {
            pieces = self.plan_pieces(&bytes, framing, delivery, transmission.end);
        }
        if let Some(echo) = self.faults.echo
            && framing.is_transparent()
        {
            pieces = with_echo(pieces, echo, &request_bytes, transmission.end);
        }
        Response { pieces, hang_up }
    }

    /// An exchange inside a packet of another protocol.
    pub fn relay(&mut self, request: &Frame, arrived: Instant) -> Option<RelayedReply> {
        let request_length = Framing::Rtu.encode(request).len();
        let transmission = self.transmit(request_length, arrived);
        if !transmission.is_heard {
            return None;
        }
        let reply = self.ask_meters(request)?;
        let reply_length = Framing::Rtu.encode(&reply.frame).len();
        let start = transmission.end + self.faults.delay;
        let end = self.pacing.carry(&self.faults, reply_length, start);
        let due = end + self.lateness();
        Some(RelayedReply { reply, due })
    }

    fn transmit(&mut self, length: usize, arrived: Instant) -> Transmission {
        self.traffic.requests += 1;
        let is_too_soon = self.pacing.is_too_soon(&self.faults, arrived);
        let end = self.pacing.carry_request(&self.faults, length, arrived);
        let is_missed = is_too_soon || self.noise.happens(self.faults.drop_request);
        Transmission {
            end,
            is_heard: !is_missed,
        }
    }

    fn ask_meters(&mut self, request: &Frame) -> Option<Reply> {
        let mut answers = Vec::new();
        for meter in &self.meters {
            if meter.hears(&request.preamble)
                && let Some(answer) = meter.answer(request.address, &request.pdu)
            {
                answers.push(answer);
            }
        }
        // Every meter hears a broadcast, and those that answer talk over each other.
        let has_collided = answers.len() > 1;
        let (address, pdu) = answers.into_iter().next()?;

        let is_corrupted = self.noise.happens(self.faults.corrupt);
        let is_dropped = self.noise.happens(self.faults.drop);
        if is_dropped {
            return None;
        }
        Some(Reply {
            frame: Frame {
                transaction: request.transaction,
                preamble: Preamble::default(),
                address,
                pdu,
            },
            damaged: is_corrupted || has_collided,
        })
    }

    /// The meters' reply, with all that the faults do to it and put around it.
    fn reply_bytes(&mut self, framing: Framing, request: &Frame) -> Vec<u8> {
        let mut bytes = Vec::new();
        let Some(reply) = self.ask_meters(request) else {
            return bytes;
        };
        let has_foreign = self.noise.happens(self.faults.foreign);
        if has_foreign && !ANY_METER.contains(&request.address) {
            bytes.extend(framing.encode(&foreign_reply(&reply.frame)));
        }

        let mut frame = framing.encode(&reply.frame);
        if reply.damaged {
            self.noise.corrupt(&mut frame);
        }
        if framing.is_transparent() && self.noise.happens(self.faults.stray) {
            frame = self.noise.with_stray_bytes(&frame);
        }
        if framing.is_transparent() || !reply.damaged {
            bytes.extend(frame);
        }
        bytes
    }

    /// Takes the wire for a reply, and says when each piece of it reaches the gateway.
    fn plan_pieces(
        &mut self,
        bytes: &[u8],
        framing: Framing,
        delivery: Delivery,
        request_end: Instant,
    ) -> Vec<Piece> {
        let mut length_on_bus = bytes.len();
        if !framing.is_transparent() {
            length_on_bus = length_on_bus.saturating_sub(MBAP_EXTRA_BYTES);
        }
        let start = request_end + self.faults.delay;
        let end = self.pacing.carry(&self.faults, length_on_bus, start);

        // Lateness and pauses arise on the way to the gateway, and do not hold up the bus.
        let mut held_up = self.lateness();
        let pause = self.noise.delay(self.faults.split);
        let parts = match pause {
            Some(_) => self.noise.split(bytes),
            None => vec![bytes],
        };

        let burst_length = self.burst_length(framing, delivery);
        let mut pieces = Vec::new();
        let mut passed = 0;
        for part in parts {
            for burst in part.chunks(burst_length) {
                passed += burst.len();
                let through_at = if framing.is_transparent() {
                    start + self.faults.wire_time(passed)
                } else {
                    end
                };
                pieces.push(Piece {
                    due: through_at + held_up,
                    bytes: burst.to_vec(),
                });
            }
            held_up += pause.unwrap_or_default();
        }
        pieces
    }

    /// The most bytes that leave in one write.
    fn burst_length(&self, framing: Framing, delivery: Delivery) -> usize {
        let byte_time = self.faults.wire_time(1);
        let is_gathered = !framing.is_transparent() || delivery == Delivery::Datagram;
        if is_gathered || byte_time.is_zero() {
            return usize::MAX;
        }
        let length = BURST.as_nanos() / byte_time.as_nanos();
        (length as usize).max(1)
    }

    fn lateness(&mut self) -> Duration {
        self.noise.delay(self.faults.late).unwrap_or_default()
    }
}

/// Puts the echo of a request before the pieces of its reply.
fn with_echo(mut reply: Vec<Piece>, echo: Echo, request: &[u8], sent_at: Instant) -> Vec<Piece> {
    if echo == Echo::Joined
        && let Some(first) = reply.first_mut()
    {
        first.bytes = [request, &first.bytes].concat();
        return reply;
    }
    let parts = match echo {
        Echo::Whole | Echo::Joined => vec![request],
        Echo::Split => {
            let (first_half, second_half) = request.split_at(request.len() / 2);
            vec![first_half, second_half]
        }
    };

    let mut pieces = Vec::new();
    let mut next_due = sent_at;
    for part in parts {
        pieces.push(Piece {
            due: next_due,
            bytes: part.to_vec(),
        });
        next_due += ECHO_GAP;
    }
    for mut piece in reply {
        piece.due = piece.due.max(next_due);
        pieces.push(piece);
    }
    pieces
}
