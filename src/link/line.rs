//! A link with one request in flight: opening it, keeping its pauses, and making one attempt.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::{Instant, timeout_at};

use super::channel::Channel;
use super::exchange::{Exchange, FramedRequest, Received};
use super::late_replies::LateReplies;
use super::stats::{Outcome, Tally};
use super::trace::ExchangedFrames;
use super::unasked::UnaskedFrames;
use super::{
    Call, Endpoint, LinkError, LinkSettings, LinkStats, NoReplyCause, Tracer, dial, limits,
};
use crate::wire::Request;
use crate::wire::request::{EXCEPTION_SIZE, exception_code};

/// The exceptions "gateway path unavailable" and "gateway target failed to respond".
const CONVERTER_CODES: [u8; 2] = [0x0A, 0x0B];
const FIRST_REOPEN_DELAY: Duration = Duration::from_millis(250);
/// A line that never falls quiet must not hold the bus for ever.
const LONGEST_WAIT_FOR_QUIET: Duration = Duration::from_secs(1);
/// For so many timeouts after it was given up, a reply may still come.
const LATE_TIMEOUTS: u32 = 2;

/// The times that one meter needs.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// The wait for a reply's first byte.
    pub timeout: Duration,
    /// The silence before a request.
    pub pause: Duration,
}

/// Only a link that the gateway dials can fail to open, and only an opening ends its outage.
enum LineState {
    /// The next request opens it. On a listening link, the next call does.
    Closed,
    Open(Box<dyn Channel>),
    /// The last try to open it failed.
    Down(Outage),
}

/// What is known of the TCP connection that the next request would use.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Connection {
    /// It is yet to be made, has brought no reply so far, or is no connection of ours.
    Untried,
    Used,
    /// It has brought replies, and then been idle for a while.
    Rested,
}

struct Outage {
    cause: String,
    retry_at: Instant,
    /// From the last try to `retry_at`. It doubles with each failure.
    delay: Duration,
}

pub struct Line {
    settings: LinkSettings,
    stats: Arc<LinkStats>,
    tracer: Option<Tracer>,
    state: LineState,
    openings: u64,
    /// That of the last request.
    number: u16,
    /// Requests come back, as the settings say or as has been seen.
    echoes: bool,
    last_traffic: Instant,
    /// Since then, no request on this connection has brought a byte.
    silent_since: Option<Instant>,
    /// This connection has brought a reply.
    has_served: bool,
    /// It has been idle for a while since its last reply, whatever was asked in vain after that.
    has_rested: bool,
    /// The far end has closed a connection soon after a reply, and none has brought two since.
    closes_early: bool,
    late_replies: LateReplies,
    unasked: UnaskedFrames,
}

impl Line {
    pub fn new(settings: LinkSettings, stats: Arc<LinkStats>, tracer: Option<Tracer>) -> Self {
        Self {
            echoes: settings.echo,
            settings,
            stats,
            tracer,
            state: LineState::Closed,
            openings: 0,
            number: fastrand::u16(..),
            last_traffic: Instant::now(),
            silent_since: None,
            has_served: false,
            has_rested: false,
            closes_early: false,
            late_replies: LateReplies::default(),
            unasked: UnaskedFrames::default(),
        }
    }

    #[cfg(test)]
    pub fn over(
        stream: tokio::io::DuplexStream,
        settings: LinkSettings,
        stats: Arc<LinkStats>,
    ) -> Self {
        let mut line = Self::new(settings, stats, None);
        let tally = Tally::default();
        line.adopt(Box::new(super::channel::Stream { stream, tally }));
        line
    }

    pub fn settings(&self) -> &LinkSettings {
        &self.settings
    }

    pub(super) fn stats(&self) -> &LinkStats {
        &self.stats
    }

    /// Rises with each new connection, after which another meter may be at the far end.
    pub fn openings(&self) -> u64 {
        self.openings
    }

    fn is_open(&self) -> bool {
        matches!(self.state, LineState::Open(_))
    }

    pub(super) fn connection(&self) -> Connection {
        let is_dialled_tcp = matches!(self.settings.url.endpoint, Endpoint::Tcp(_));
        if !is_dialled_tcp || !self.is_open() || !self.has_served {
            Connection::Untried
        } else if self.has_rested || self.last_traffic.elapsed() >= limits::RESTED_CONNECTION {
            Connection::Rested
        } else {
            Connection::Used
        }
    }

    /// Whether a request that found the link down has a chance at once: its connection was lost,
    /// and dialling has not failed.
    pub(super) fn can_reopen(&self) -> bool {
        !self.settings.url.is_listening() && !matches!(self.state, LineState::Down(_))
    }

    /// False on a listening link between calls.
    pub fn is_reachable(&self) -> bool {
        !self.settings.url.is_listening() || self.is_open()
    }

    pub fn is_in_call(&self) -> bool {
        self.settings.url.is_listening() && self.is_open()
    }

    /// Such a call has no connection whose loss would end it.
    pub fn is_datagram_call(&self) -> bool {
        self.is_in_call() && self.settings.url.is_gprs()
    }

    /// Whether the gateway ends this call once there is nothing more to read.
    pub fn hangs_up(&self) -> bool {
        self.is_datagram_call() && !self.settings.calls.stay_connected
    }

    /// Discards what an idle caller has sent, and notices if it has gone.
    pub async fn take_in_heartbeats(&mut self) {
        if !self.is_in_call() {
            return;
        }
        let waited = self.wait_for_quiet(Instant::now(), Duration::ZERO).await;
        if waited.is_err() {
            self.close();
        }
    }

    /// Takes a call in place of any earlier one.
    pub async fn answer(&mut self, mut call: Call) {
        self.close();
        match call.channel.begin().await {
            Ok(()) => self.adopt(call.channel),
            Err(error) => {
                let link = &self.settings.name;
                tracing::warn!(link, "a call ended before it began: {error}");
                self.stats.count(Outcome::LinkDown, Duration::ZERO);
            }
        }
    }

    /// `complete` says that nothing was left to read.
    pub async fn hang_up(&mut self, complete: bool) {
        if !self.is_open() {
            return;
        }
        let state = std::mem::replace(&mut self.state, LineState::Closed);
        if let LineState::Open(mut channel) = state {
            channel.end(complete).await;
        }
    }

    fn adopt(&mut self, channel: Box<dyn Channel>) {
        self.state = LineState::Open(channel);
        self.openings += 1;
        self.has_served = false;
        self.silent_since = None;
    }

    /// Drops the channel, if there is one. An outage goes on.
    pub(super) fn close(&mut self) {
        if self.is_open() {
            self.state = LineState::Closed;
        }
    }

    async fn open(&mut self) -> Result<(), LinkError> {
        if self.settings.url.is_listening() {
            return Err(LinkError::Down(dial::NO_CALL.into()));
        }
        if let LineState::Down(outage) = &self.state
            && Instant::now() < outage.retry_at
        {
            return Err(LinkError::Down(outage.cause.clone()));
        }
        match dial::open(&self.settings.url, Tally::of_link(&self.stats)).await {
            Ok(channel) => {
                if matches!(self.state, LineState::Down(_)) {
                    let link = &self.settings.name;
                    tracing::info!(link, "{} is open again", self.settings.url);
                }
                self.stats.figures().fault = None;
                self.adopt(channel);
                Ok(())
            }
            Err(cause) => {
                self.note_outage(&cause);
                Err(LinkError::Down(cause))
            }
        }
    }

    fn note_outage(&mut self, cause: &str) {
        let delay = if let LineState::Down(outage) = &self.state {
            (2 * outage.delay).min(limits::REOPEN_DELAY)
        } else {
            tracing::warn!(link = self.settings.name, "{cause}");
            FIRST_REOPEN_DELAY
        };
        self.state = LineState::Down(Outage {
            cause: cause.to_owned(),
            retry_at: Instant::now() + delay,
            delay,
        });
        self.stats.figures().fault = Some(cause.to_owned());
    }

    /// Discards what comes until `not_before`, and until the line has been quiet for `pause`.
    async fn wait_for_quiet(&mut self, not_before: Instant, pause: Duration) -> io::Result<()> {
        let LineState::Open(channel) = &mut self.state else {
            return Err(io::ErrorKind::NotConnected.into());
        };
        let give_up_at = not_before.max(Instant::now()) + pause + LONGEST_WAIT_FOR_QUIET;
        let mut discarded = Vec::new();
        while Instant::now() < give_up_at {
            discarded.truncate(limits::RECEIVED_BYTES);
            let quiet_at = not_before.max(self.last_traffic + pause);
            let receiving = channel.receive(&mut discarded);
            let traffic = if quiet_at <= Instant::now() {
                receiving.now_or_never()
            } else {
                // Running out of time is the quiet that is waited for.
                timeout_at(quiet_at, receiving).await.ok()
            };
            let Some(result) = traffic else { break };
            result?;
            self.last_traffic = Instant::now();
        }
        self.unasked.note(&discarded, &self.settings, &self.stats);
        Ok(())
    }

    /// Frames a request under the next number.
    pub(super) fn frame<'a>(&mut self, request: &'a Request) -> FramedRequest<'a> {
        self.number = self.number.wrapping_add(1);
        let framing = self.settings.url.framing;
        FramedRequest {
            request,
            frame: framing.encode_request(request, self.number),
            number: self.number,
        }
    }

    /// Sends a request once, and returns the PDU of its reply.
    pub(super) async fn attempt(
        &mut self,
        sent: &FramedRequest<'_>,
        timing: Timing,
    ) -> Result<Vec<u8>, LinkError> {
        // A request that cannot be repeated must not go into a connection that is about to close.
        if self.closes_early && !sent.request.repeatable && self.connection() == Connection::Used {
            self.close();
        }
        self.prepare_for(sent, timing.pause).await?;
        let connection = self.connection();
        self.has_rested = connection == Connection::Rested;
        let LineState::Open(channel) = &mut self.state else {
            return Err(LinkError::Down("the link is closed".into()));
        };
        let began = Instant::now();
        let exchange = Exchange {
            settings: &self.settings,
            sent,
            timeout: timing.timeout,
            echoes: self.echoes,
        };
        let received = match exchange.run(channel.as_mut()).await {
            Ok(received) => received,
            Err(error) => {
                self.closes_early |= connection == Connection::Used;
                self.note_traffic(sent, &Received::default());
                self.expect_late_reply(sent, timing.timeout);
                self.close();
                let url = &self.settings.url;
                return Err(LinkError::Down(format!("{url} was lost: {error}")));
            }
        };
        self.note_traffic(sent, &received);

        let Some((pdu, _)) = received.scan.reply else {
            let cause = received.no_reply_cause();
            self.expect_late_reply(sent, timing.timeout);
            self.close_if_dead(cause, began);
            return Err(LinkError::NoReply(cause));
        };
        self.silent_since = None;
        self.closes_early &= !self.has_served;
        self.has_served = true;
        self.has_rested = false;
        self.unasked
            .note(&received.before_reply, &self.settings, &self.stats);
        // This may have been the late reply to an earlier attempt, with this attempt's own still to
        // come.
        let own_reply_until = began + (1 + LATE_TIMEOUTS) * timing.timeout;
        self.late_replies.prolong(sent, own_reply_until);
        if is_from_converter(&pdu) {
            return Err(LinkError::NoReply(NoReplyCause::ConverterOnly));
        }
        Ok(pdu)
    }

    /// Returns once the line is open and quiet, and no late reply could pass for the next one.
    async fn prepare_for(
        &mut self,
        next: &FramedRequest<'_>,
        pause: Duration,
    ) -> Result<(), LinkError> {
        let safe_from = self.late_replies.safe_from(next, Instant::now());
        if self.wait_for_quiet(safe_from, pause).await.is_ok() {
            return Ok(());
        }
        // Converters close idle connections. Finding that out before sending is no failure.
        self.close();
        self.open().await?;
        // If the new connection is broken as well, the exchange finds that out and reports it.
        let _ = self.wait_for_quiet(safe_from, pause).await;
        Ok(())
    }

    fn note_traffic(&mut self, sent: &FramedRequest, received: &Received) {
        let frames = ExchangedFrames {
            sent: &sent.frame,
            received: &received.bytes,
            secret: sent.request.secret,
        };
        for (direction, bytes) in frames.iter() {
            self.stats.keep_frame(direction, bytes, frames.secret);
        }
        if let Some(tracer) = &self.tracer {
            tracer.write(&self.settings, &frames);
        }
        self.echoes |= received.scan.echoed > 0;
        self.last_traffic = Instant::now();
    }

    fn expect_late_reply(&mut self, sent: &FramedRequest, timeout: Duration) {
        self.unasked.reply_is_owed();
        let is_numbered = sent.request.numbered || self.settings.url.framing.is_numbered();
        if !is_numbered {
            let until = Instant::now() + LATE_TIMEOUTS * timeout;
            self.late_replies.expect(sent, until);
        }
    }

    /// A converter can vanish without closing its connection. Only a long silence shows that.
    fn close_if_dead(&mut self, cause: NoReplyCause, attempt_began: Instant) {
        if cause != NoReplyCause::Nothing {
            self.silent_since = None;
            return;
        }
        let silent_since = *self.silent_since.get_or_insert(attempt_began);
        let endpoint = &self.settings.url.endpoint;
        let is_converter = matches!(endpoint, Endpoint::Tcp(_) | Endpoint::Udp(_));
        if is_converter && silent_since.elapsed() >= limits::DEAD_CONNECTION {
            self.close();
        }
    }
}

/// Whether a converter answers for a meter that does not.
fn is_from_converter(pdu: &[u8]) -> bool {
    pdu.len() == EXCEPTION_SIZE
        && exception_code(pdu).is_some_and(|code| CONVERTER_CODES.contains(&code))
}
