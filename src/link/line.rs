//! A bus with one request in flight: pauses, retries, late replies and reconnection.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::FutureExt;
use tokio::time::{Instant, sleep, timeout_at};

use super::channel::Channel;
use super::exchange::{Exchange, Received};
use super::listener::Call;
use super::stats::Tally;
use super::{
    Endpoint, LineRequirements, LinkError, LinkSettings, LinkStats, NoReplyCause, Outcome, Tracer,
    dial, limits,
};
use crate::wire::Request;
use crate::wire::request::{exception_code, is_for_anyone};
use crate::wire::transcript::Direction;

/// All that a driver knows of its link.
#[async_trait]
pub trait Port: Send {
    /// The PDU that answers `request`, which may be an exception.
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError>;
}

const BUSY_CODES: [u8; 2] = [0x05, 0x06];
const BUSY_WAIT: Duration = Duration::from_millis(250);
const CONVERTER_CODES: [u8; 2] = [0x0A, 0x0B];
const FIRST_REOPEN_DELAY: Duration = Duration::from_millis(250);

/// A request that went unanswered, and whose reply may still come.
struct Overdue {
    address: u8,
    sent: Vec<u8>,
    until: Instant,
}

struct Outage {
    cause: String,
    retry_at: Instant,
    delay: Duration,
}

pub struct Line {
    settings: LinkSettings,
    stats: Arc<LinkStats>,
    tracer: Option<Tracer>,
    channel: Option<Box<dyn Channel>>,
    outage: Option<Outage>,
    openings: u64,
    number: u16,
    echoes: bool,
    last_traffic: Instant,
    unanswered_since: Option<Instant>,
    overdue: Vec<Overdue>,
}

impl Line {
    pub fn new(settings: LinkSettings, stats: Arc<LinkStats>, tracer: Option<Tracer>) -> Self {
        Self {
            echoes: settings.echo,
            settings,
            stats,
            tracer,
            channel: None,
            outage: None,
            openings: 0,
            number: fastrand::u16(..),
            last_traffic: Instant::now(),
            unanswered_since: None,
            overdue: Vec::new(),
        }
    }

    #[cfg(test)]
    pub fn over(
        stream: tokio::io::DuplexStream,
        settings: LinkSettings,
        stats: Arc<LinkStats>,
    ) -> Self {
        let mut line = Self::new(settings, stats, None);
        line.adopt(Box::new(super::channel::Stream {
            stream,
            tally: Tally::default(),
        }));
        line
    }

    pub fn settings(&self) -> &LinkSettings {
        &self.settings
    }

    /// The line as one meter's driver sees it. Without `patient`, nothing is asked twice until the meter has
    /// shown that it is there.
    pub fn port(&mut self, requirements: &LineRequirements, patient: bool) -> impl Port + '_ {
        Turn {
            timeout: self.settings.timeout_for(requirements),
            pause: self.settings.pause_for(requirements),
            patient,
            line: self,
        }
    }

    /// Rises with each new connection, after which another meter may be at the far end.
    pub fn openings(&self) -> u64 {
        self.openings
    }

    /// False on a listening link between calls.
    pub fn is_reachable(&self) -> bool {
        !self.settings.url.is_listening() || self.channel.is_some()
    }

    pub fn is_in_call(&self) -> bool {
        self.settings.url.is_listening() && self.channel.is_some()
    }

    /// Such a call has no connection whose loss would end it.
    pub fn is_datagram_call(&self) -> bool {
        self.is_in_call() && matches!(self.settings.url.endpoint, Endpoint::Gprs(_))
    }

    /// Whether the gateway ends this call once there is nothing more to read.
    pub fn hangs_up(&self) -> bool {
        self.is_datagram_call() && !self.settings.calls.stay_connected
    }

    /// Discards what an idle caller has sent, and notices if it has gone.
    pub async fn take_in_heartbeats(&mut self) {
        if self.is_in_call() && self.settle(Instant::now(), Duration::ZERO).await.is_err() {
            self.channel = None;
        }
    }

    /// Takes a call in place of any earlier one.
    pub async fn answer(&mut self, mut call: Call) {
        self.channel = None;
        match call.channel.begin().await {
            Ok(()) => self.adopt(call.channel),
            Err(error) => tracing::debug!(
                link = self.settings.name,
                "a call ended before it began: {error}"
            ),
        }
    }

    pub async fn hang_up(&mut self, complete: bool) {
        if let Some(mut channel) = self.channel.take() {
            channel.end(complete).await;
        }
    }

    fn adopt(&mut self, channel: Box<dyn Channel>) {
        self.channel = Some(channel);
        self.openings += 1;
        self.unanswered_since = None;
    }

    async fn open(&mut self) -> Result<(), LinkError> {
        if self.settings.url.is_listening() {
            return Err(LinkError::Down("no call is in progress".into()));
        }
        if let Some(outage) = self
            .outage
            .as_ref()
            .filter(|outage| Instant::now() < outage.retry_at)
        {
            return Err(LinkError::Down(outage.cause.clone()));
        }
        match dial::open(
            &self.settings.url,
            Tally {
                link: self.stats.clone(),
                caller: None,
            },
        )
        .await
        {
            Ok(channel) => {
                if self.outage.take().is_some() {
                    tracing::info!(
                        link = self.settings.name,
                        "{} is open again",
                        self.settings.url
                    );
                }
                self.stats.figures().fault = None;
                self.adopt(channel);
                Ok(())
            }
            Err(cause) => {
                if self.outage.is_none() {
                    tracing::warn!(link = self.settings.name, "{cause}");
                }
                let delay = self
                    .outage
                    .as_ref()
                    .map_or(FIRST_REOPEN_DELAY, |outage| 2 * outage.delay);
                let delay = delay.min(limits::REOPEN_DELAY);
                self.outage = Some(Outage {
                    cause: cause.clone(),
                    retry_at: Instant::now() + delay,
                    delay,
                });
                self.stats.figures().fault = Some(cause.clone());
                Err(LinkError::Down(cause))
            }
        }
    }

    /// Discards what comes until `not_before`, and until the line has been quiet for `pause`.
    async fn settle(&mut self, not_before: Instant, pause: Duration) -> io::Result<()> {
        let channel = self.channel.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        // A line that never falls quiet must not hold the bus for ever.
        let give_up = not_before.max(Instant::now()) + pause + Duration::from_secs(1);
        let mut discarded = Vec::new();
        while Instant::now() < give_up {
            discarded.clear();
            let quiet = not_before.max(self.last_traffic + pause);
            let received = match quiet <= Instant::now() {
                true => channel.receive(&mut discarded).now_or_never(),
                false => timeout_at(quiet, channel.receive(&mut discarded))
                    .await
                    .ok(),
            };
            let Some(result) = received else { break };
            result?;
            self.last_traffic = Instant::now();
        }
        Ok(())
    }

    /// When no reply to an earlier request can any longer be taken for the reply to this one.
    fn safe_from(&mut self, request: &Request, sent: &[u8]) -> Instant {
        let now = Instant::now();
        self.overdue.retain(|overdue| overdue.until > now);
        let same_meter = |address| {
            address == request.address || is_for_anyone(address) || is_for_anyone(request.address)
        };
        // A late reply to the very same question is a right answer.
        let confusable = |overdue: &&Overdue| {
            same_meter(overdue.address) && !(request.repeatable && overdue.sent == sent)
        };
        self.overdue
            .iter()
            .filter(confusable)
            .map(|overdue| overdue.until)
            .max()
            .unwrap_or(now)
    }

    fn note(&mut self, request: &Request, sent: &[u8], received: &Received) {
        let frames = [
            (Direction::Sent, sent),
            (Direction::Received, &received.bytes[..]),
        ];
        for (direction, bytes) in frames.iter().filter(|(_, bytes)| !bytes.is_empty()) {
            self.stats.saw(*direction, bytes, request.secret);
        }
        if let Some(tracer) = &self.tracer {
            tracer.write(
                &self.settings.name,
                self.settings.url.framing,
                &frames,
                request.secret,
            );
        }
        self.echoes |= received.scan.echoed > 0;
        self.last_traffic = Instant::now();
    }
}

struct Turn<'a> {
    line: &'a mut Line,
    timeout: Duration,
    pause: Duration,
    patient: bool,
}

impl Turn<'_> {
    async fn attempt(&mut self, request: &Request, sent: &[u8]) -> Result<Vec<u8>, LinkError> {
        let line = &mut *self.line;
        let safe_from = line.safe_from(request, sent);
        // Converters close idle connections. Finding that out before sending is no failure.
        if line.settle(safe_from, self.pause).await.is_err() {
            line.channel = None;
            line.open().await?;
            let _ = line.settle(safe_from, self.pause).await;
        }
        let Some(channel) = &mut line.channel else {
            return Err(LinkError::Down("the link is closed".into()));
        };
        let began = Instant::now();
        let (settings, timeout) = (&line.settings, self.timeout);
        let exchange = Exchange {
            settings,
            request,
            sent,
            number: line.number,
            timeout,
            echoes: line.echoes,
        };
        let result = exchange.run(channel.as_mut()).await;
        let fault = result
            .as_ref()
            .err()
            .map(|error| format!("{} was lost: {error}", line.settings.url));
        let mut received = result.unwrap_or_default();
        line.note(request, sent, &received);

        if let Some((pdu, _)) = received.scan.reply.take() {
            line.unanswered_since = None;
            // This may have been the late reply to an earlier attempt, with this attempt's own still to come.
            for overdue in line
                .overdue
                .iter_mut()
                .filter(|overdue| overdue.sent == sent)
            {
                overdue.until = overdue.until.max(began + 3 * timeout);
            }
            return match exception_code(&pdu) {
                Some(code) if pdu.len() == 2 && CONVERTER_CODES.contains(&code) => {
                    Err(LinkError::NoReply(NoReplyCause::ConverterOnly))
                }
                _ => Ok(pdu),
            };
        }
        if !request.numbered && !line.settings.url.framing.is_numbered() {
            line.overdue.push(Overdue {
                address: request.address,
                sent: sent.to_vec(),
                until: Instant::now() + 2 * timeout,
            });
        }
        if let Some(fault) = fault {
            line.channel = None;
            return Err(LinkError::Down(fault));
        }
        if received.heard() != NoReplyCause::Nothing {
            line.unanswered_since = None;
        } else if line.unanswered_since.get_or_insert(began).elapsed() >= limits::DEAD_CONNECTION
            && matches!(
                line.settings.url.endpoint,
                Endpoint::Tcp(_) | Endpoint::Udp(_)
            )
        {
            line.channel = None;
        }
        Err(LinkError::NoReply(received.heard()))
    }
}

#[async_trait]
impl Port for Turn<'_> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        // Retries keep the number, so that a slow reply to the first attempt still counts.
        self.line.number = self.line.number.wrapping_add(1);
        let sent =
            self.line
                .settings
                .url
                .framing
                .encode(request.address, &request.pdu, self.line.number);
        let mut most_heard = NoReplyCause::Nothing;
        let mut retries = if self.patient {
            self.line.settings.retries
        } else {
            0
        };
        loop {
            let began = Instant::now();
            let result = self.attempt(request, &sent).await;
            let (outcome, again) = match &result {
                Ok(pdu) => match exception_code(pdu) {
                    None => (Outcome::Ok, false),
                    Some(code) => (Outcome::Refused, BUSY_CODES.contains(&code)),
                },
                Err(LinkError::Down(_)) => (
                    Outcome::LinkDown,
                    self.line.outage.is_none() && !self.line.settings.url.is_listening(),
                ),
                Err(LinkError::NoReply(heard)) => {
                    most_heard = most_heard.max(*heard);
                    (
                        if matches!(
                            heard,
                            NoReplyCause::Damaged | NoReplyCause::Noise | NoReplyCause::Misfit
                        ) {
                            Outcome::Damaged
                        } else {
                            Outcome::Timeout
                        },
                        true,
                    )
                }
            };
            self.patient |= result.is_ok();
            self.line.stats.count(outcome, began.elapsed());
            if !again || !request.repeatable || retries == 0 {
                // A meter in GPRS mode has neither wires nor a converter to check.
                if matches!(self.line.settings.url.endpoint, Endpoint::Gprs(_)) {
                    most_heard = NoReplyCause::NothingInCall;
                }
                return result.map_err(|error| {
                    if let LinkError::NoReply(_) = error {
                        LinkError::NoReply(most_heard)
                    } else {
                        error
                    }
                });
            }
            retries -= 1;
            if outcome == Outcome::Refused {
                sleep(BUSY_WAIT).await;
            }
        }
    }
}
