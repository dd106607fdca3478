//! A line as a driver sees it: a request is repeated until it is answered or the retries run out.

use std::time::Duration;

use async_trait::async_trait;
use tokio::time::{Instant, sleep};

use super::exchange::FramedRequest;
use super::line::{Connection, Line, Timing};
use super::{LineRequirements, LinkError, NoReplyCause, Outcome};
use crate::wire::request::exception_code;
use crate::wire::{Framing, Request};

/// The exceptions "acknowledge" and "device busy".
const BUSY_CODES: [u8; 2] = [0x05, 0x06];
const BUSY_WAIT: Duration = Duration::from_millis(250);

/// All that a driver knows of its link.
#[async_trait]
pub trait Port: Send {
    /// The PDU that answers `request`, which may be an exception.
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError>;
}

/// When a request that got no reply is repeated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    Always,
    /// Only once the meter has shown that it is there, so that a dead one costs one timeout.
    AfterFirstReply,
}

impl Line {
    /// The line as one meter's driver sees it.
    pub fn port(&mut self, requirements: &LineRequirements, retry: Retry) -> impl Port + '_ {
        let settings = self.settings();
        let timing = Timing {
            timeout: settings.timeout_for(requirements),
            pause: settings.pause_for(requirements),
        };
        LinePort {
            line: self,
            timing,
            retry,
        }
    }
}

struct LinePort<'a> {
    line: &'a mut Line,
    timing: Timing,
    /// Any reply makes it `Always`.
    retry: Retry,
}

#[async_trait]
impl Port for LinePort<'_> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        // Retries keep the number, so that a slow reply to the first attempt still counts.
        let sent = self.line.frame(request);
        let may_retry = request.repeatable && self.retry == Retry::Always;
        let mut retries_left = if may_retry {
            self.line.settings().retries
        } else {
            0
        };
        let mut greatest_cause = NoReplyCause::Nothing;
        loop {
            let result = self.attempt_on_live_connection(&sent).await;
            match &result {
                Ok(_) => self.retry = Retry::Always,
                Err(LinkError::NoReply(cause)) => greatest_cause = greatest_cause.max(*cause),
                Err(LinkError::Down(_)) => {}
            }

            if retries_left == 0 || !self.is_worth_repeating(&result) {
                return match result {
                    Err(LinkError::NoReply(_)) => Err(self.no_reply(greatest_cause)),
                    other => other,
                };
            }
            retries_left -= 1;
            if result.is_ok() {
                sleep(BUSY_WAIT).await;
            }
        }
    }
}

impl LinePort<'_> {
    /// A connection that has served before may have been closed or forgotten since. That says
    /// nothing of the meter, so the attempt on a fresh one is not counted as a retry.
    async fn attempt_on_live_connection(
        &mut self,
        sent: &FramedRequest<'_>,
    ) -> Result<Vec<u8>, LinkError> {
        let connection = self.line.connection();
        let result = self.attempt(sent).await;
        let may_be_stale = match (connection, &result) {
            (Connection::Used | Connection::Rested, Err(LinkError::Down(_))) => true,
            (Connection::Rested, Err(LinkError::NoReply(NoReplyCause::Nothing))) => {
                self.retry == Retry::Always
            }
            _ => false,
        };
        if !may_be_stale || !sent.request.repeatable || !self.line.can_reopen() {
            return result;
        }
        self.line.close();
        self.attempt(sent).await
    }

    async fn attempt(&mut self, sent: &FramedRequest<'_>) -> Result<Vec<u8>, LinkError> {
        let began = Instant::now();
        let result = self.line.attempt(sent, self.timing).await;
        self.line
            .stats()
            .count(outcome_of(&result), began.elapsed());
        result
    }

    fn is_worth_repeating(&self, result: &Result<Vec<u8>, LinkError>) -> bool {
        match result {
            Ok(pdu) => exception_code(pdu).is_some_and(|code| BUSY_CODES.contains(&code)),
            Err(LinkError::Down(_)) => self.line.can_reopen(),
            Err(LinkError::NoReply(_)) => true,
        }
    }

    fn no_reply(&self, cause: NoReplyCause) -> LinkError {
        LinkError::NoReply(match (self.line.settings().url.framing, cause) {
            // A meter in GPRS mode has neither wires nor a converter to check.
            (Framing::Gprs { .. }, _) => NoReplyCause::NothingInCall,
            // Nor has Modbus TCP a CRC or a baud rate.
            (Framing::Mbap, NoReplyCause::Noise | NoReplyCause::Damaged) => {
                NoReplyCause::NoModbusTcp
            }
            _ => cause,
        })
    }
}

fn outcome_of(result: &Result<Vec<u8>, LinkError>) -> Outcome {
    use NoReplyCause::{ConverterOnly, Echo, Nothing, NothingInCall};
    match result {
        Ok(pdu) if exception_code(pdu).is_some() => Outcome::Refused,
        Ok(_) => Outcome::Ok,
        Err(LinkError::Down(_)) => Outcome::LinkDown,
        Err(LinkError::NoReply(Nothing | Echo | ConverterOnly | NothingInCall)) => Outcome::Timeout,
        Err(LinkError::NoReply(_)) => Outcome::Damaged,
    }
}
