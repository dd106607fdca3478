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

pub(super) struct Exchange<'a> {
    pub settings: &'a LinkSettings,
    pub request: &'a Request,
    pub sent: &'a [u8],
    pub number: u16,
    pub timeout: Duration,
    pub echoes: bool,
}

#[derive(Default)]
pub(super) struct Received {
    /// The reply's frame, or else all that came.
    pub bytes: Vec<u8>,
    pub scan: Scan,
}

impl Received {
    pub fn heard(&self) -> NoReplyCause {
        let Self { bytes, scan } = self;
        match bytes.len() {
            _ if scan.undelivered => NoReplyCause::ConverterOnly,
            0 => NoReplyCause::Nothing,
            length if length == scan.echoed => NoReplyCause::Echo,
            _ if scan.misfit => NoReplyCause::Misfit,
            _ if scan.damaged => NoReplyCause::Damaged,
            // One or two bytes that happen to match are no frame.
            length if scan.under_way && length - scan.echoed > 3 => NoReplyCause::Damaged,
            _ => NoReplyCause::Noise,
        }
    }
}

impl Exchange<'_> {
    pub async fn run(&self, channel: &mut dyn Channel) -> io::Result<Received> {
        channel.send(self.sent).await?;
        let Self {
            settings, request, ..
        } = *self;
        // A converter may pass a reply on only when it has all of it.
        let held_back = if settings.url.is_serial() {
            0
        } else {
            request.longest
        };
        let mut deadline =
            Instant::now() + self.timeout + settings.line_time(request.pdu.len() + held_back);
        let first_deadline = deadline;
        let gap = self.timeout.max(SHORTEST_GAP);
        // However a reply trickles, it ends: ten gaps, and the time of its bytes at 1200 baud.
        let last_deadline =
            deadline + 10 * gap + Duration::from_millis(20) * request.longest as u32;

        let mut received = Received::default();
        // The same bytes less a modem's noise at the start of each packet; the checksum says which is the frame.
        let mut cleaned = Vec::new();
        while received.bytes.len() <= limits::RECEIVED_BYTES {
            if matches!(settings.url.framing, Framing::Gprs { .. }) {
                received.bytes.clear();
            }
            let before = received.bytes.len();
            match timeout_at(deadline, channel.receive(&mut received.bytes)).await {
                Ok(result) => result?,
                Err(_) => break,
            }
            received.scan = self.scan(&received.bytes);
            let mut grew = true;
            if received.scan.reply.is_none() && !channel.noise().is_empty() {
                let packet = without_leading(&received.bytes[before..], channel.noise());
                grew = !packet.is_empty();
                cleaned.extend(packet);
                // Packets that arrived together have their noise in the middle.
                let stripped = channel
                    .noise()
                    .iter()
                    .fold(cleaned.clone(), |bytes, noise| without(&bytes, noise));
                for bytes in [cleaned.clone(), stripped] {
                    let scan = self.scan(&bytes);
                    received.scan.under_way |= scan.under_way;
                    if scan.reply.is_some() {
                        received = Received { bytes, scan };
                        break;
                    }
                }
            }
            if let Some((_, place)) = &received.scan.reply {
                received.bytes.truncate(place.end);
                received.bytes.drain(..place.start);
                return Ok(received);
            }
            if received.scan.undelivered {
                break;
            }
            if !received.scan.under_way {
                deadline = first_deadline;
            } else if grew {
                deadline = (Instant::now() + gap).clamp(first_deadline, last_deadline);
            }
        }
        if cleaned.is_empty() && !channel.noise().is_empty() {
            received = Received::default();
        }
        Ok(received)
    }

    fn scan(&self, bytes: &[u8]) -> Scan {
        let mut scan = self.settings.url.framing.scan(
            bytes,
            self.request,
            self.sent,
            self.number,
            self.echoes,
        );
        // Half an echo looks like the start of a reply, and must not move the deadline.
        scan.under_way &= !(self.echoes && scan.echoed == 0 && self.sent.starts_with(bytes));
        scan
    }
}

fn without_leading<'a>(mut packet: &'a [u8], noise: &[Vec<u8>]) -> &'a [u8] {
    while let Some(rest) = noise
        .iter()
        .filter(|noise| !noise.is_empty())
        .find_map(|noise| packet.strip_prefix(&noise[..]))
    {
        packet = rest;
    }
    packet
}
