//! One attempt: a request goes out, and its reply is sought in whatever comes back.

use std::io;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::channel::Channel;
use super::{LinkSettings, NoReplyCause, limits};
use crate::wire::greeting::without;
use crate::wire::{Framing, Request, Scan};

/// Once a reply has begun, a pause inside it may be this long even where the timeout is shorter.
const SHORTEST_GAP: Duration = Duration::from_millis(750);
/// However a reply trickles, it ends: after so many gaps, and the time of its bytes.
const MOST_GAPS: u32 = 10;
/// At 1200 baud.
const SLOWEST_BYTE_TIME: Duration = Duration::from_millis(20);
/// Fewer bytes that happen to match are no frame.
const SHORTEST_CUT_FRAME: usize = 4;

/// A request as it goes out, the same at each attempt.
pub(super) struct FramedRequest<'a> {
    pub request: &'a Request,
    pub frame: Vec<u8>,
    /// For the framings that carry one.
    pub number: u16,
}

pub(super) struct Exchange<'a> {
    pub settings: &'a LinkSettings,
    pub sent: &'a FramedRequest<'a>,
    /// The wait for the reply's first byte.
    pub timeout: Duration,
    /// The line is known to send each request back.
    pub echoes: bool,
}

#[derive(Default)]
pub(super) struct Received {
    /// The reply's frame, or else all that came.
    pub bytes: Vec<u8>,
    /// What came before the reply, less the request's echo.
    pub before_reply: Vec<u8>,
    pub scan: Scan,
}

impl Received {
    /// What came, given that the reply did not.
    pub fn no_reply_cause(&self) -> NoReplyCause {
        let scan = &self.scan;
        let size = self.bytes.len();
        if scan.undelivered {
            return NoReplyCause::ConverterOnly;
        }
        if let Some(field) = scan.wrong_field {
            return NoReplyCause::WrongHeader(field);
        }
        // Datagrams are not kept, but what was found in the last one is.
        if size == 0 && scan.damaged {
            return NoReplyCause::Damaged;
        }
        if size == 0 {
            return NoReplyCause::Nothing;
        }
        if size == scan.echoed {
            return NoReplyCause::Echo;
        }
        if scan.misfit {
            return NoReplyCause::Misfit;
        }
        let is_cut_short = scan.under_way && size - scan.echoed >= SHORTEST_CUT_FRAME;
        if scan.damaged || is_cut_short {
            return NoReplyCause::Damaged;
        }
        NoReplyCause::Noise
    }
}

/// When the wait for a reply ends: never before `earliest`, and never after `latest`.
struct Deadline {
    at: Instant,
    earliest: Instant,
    latest: Instant,
    /// The longest pause inside a reply.
    gap: Duration,
}

impl Deadline {
    /// More of the reply has come.
    fn extend(&mut self) {
        self.at = (Instant::now() + self.gap).clamp(self.earliest, self.latest);
    }

    /// What has come is not the reply, and earns no time.
    fn reset(&mut self) {
        self.at = self.earliest;
    }
}

impl Exchange<'_> {
    pub async fn run(&self, channel: &mut dyn Channel) -> io::Result<Received> {
        channel.send(&self.sent.frame).await?;
        let mut deadline = self.deadline();
        let mut received = Received::default();
        // The same bytes, less a modem's noise at the start of each packet.
        let mut cleaned = Vec::new();
        while received.bytes.len() <= limits::RECEIVED_BYTES {
            // Each datagram stands alone.
            if matches!(self.settings.url.framing, Framing::Gprs { .. }) {
                received.bytes.clear();
            }
            let packet_start = received.bytes.len();
            match timeout_at(deadline.at, channel.receive(&mut received.bytes)).await {
                Ok(result) => result?,
                Err(_elapsed) => break,
            }
            received.scan = self.scan(&received.bytes);

            let noise = channel.noise();
            let packet = without_leading(&received.bytes[packet_start..], noise);
            let is_only_noise = !noise.is_empty() && packet.is_empty();
            if !noise.is_empty() && received.scan.reply.is_none() {
                cleaned.extend(packet);
                self.scan_without_noise(&cleaned, noise, &mut received);
            }

            if let Some((_, place)) = &received.scan.reply {
                received.bytes.truncate(place.end);
                let before = received.bytes.drain(..place.start);
                received.before_reply = before.collect();
                if received.before_reply.starts_with(&self.sent.frame) {
                    received.before_reply.drain(..self.sent.frame.len());
                }
                return Ok(received);
            }
            if received.scan.undelivered {
                break;
            }
            if !received.scan.under_way {
                deadline.reset();
            } else if !is_only_noise {
                deadline.extend();
            }
        }
        // A modem's noise alone says nothing of the meter.
        if cleaned.is_empty() && !channel.noise().is_empty() {
            return Ok(Received::default());
        }
        Ok(received)
    }

    /// For a request that has just gone out.
    fn deadline(&self) -> Deadline {
        let request = self.sent.request;
        // A converter may pass a reply on only when it has all of it.
        let held_back = if self.settings.url.is_serial() {
            0
        } else {
            request.longest
        };
        let sent = request.preamble.len() + request.pdu.len();
        let line_time = self.settings.line_time(sent + held_back);
        let earliest = Instant::now() + self.timeout + line_time;
        let gap = self.timeout.max(SHORTEST_GAP);
        Deadline {
            at: earliest,
            earliest,
            latest: earliest + MOST_GAPS * gap + SLOWEST_BYTE_TIME * request.longest as u32,
            gap,
        }
    }

    fn scan(&self, bytes: &[u8]) -> Scan {
        let sent = self.sent;
        let framing = self.settings.url.framing;
        let mut scan = framing.scan(bytes, sent.request, &sent.frame, sent.number, self.echoes);
        // Half an echo looks like the start of a reply, and must not move the deadline.
        let is_half_an_echo = self.echoes && scan.echoed == 0 && sent.frame.starts_with(bytes);
        if is_half_an_echo {
            scan.under_way = false;
        }
        scan
    }

    /// Looks again with a modem's noise taken out. A frame may hold the same bytes as its own, so
    /// the checksum says which version is right, and that one takes the place of `received`.
    fn scan_without_noise(&self, cleaned: &[u8], noise: &[Vec<u8>], received: &mut Received) {
        // Packets that arrived together have their noise in the middle.
        let mut stripped = cleaned.to_vec();
        for pattern in noise {
            stripped = without(&stripped, pattern);
        }
        for bytes in [cleaned, &stripped] {
            let scan = self.scan(bytes);
            if scan.reply.is_some() {
                received.bytes = bytes.to_vec();
                received.scan = scan;
                return;
            }
            received.scan.under_way |= scan.under_way;
        }
    }
}

fn without_leading<'a>(mut packet: &'a [u8], noise: &[Vec<u8>]) -> &'a [u8] {
    loop {
        let leading = noise
            .iter()
            .find(|pattern| !pattern.is_empty() && packet.starts_with(pattern));
        let Some(pattern) = leading else {
            return packet;
        };
        packet = &packet[pattern.len()..];
    }
}
