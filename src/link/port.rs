//! A line as a driver sees it: a request is repeated until it is answered or the retries run out.

use std::time::Duration;

use async_trait::async_trait;
use tokio::time::{Instant, sleep};

use super::line::{Line, Timing};
use super::{LineRequirements, LinkError, NoReplyCause, Outcome};
use crate::wire::Request;
use crate::wire::request::exception_code;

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
        let retries = match retry {
            Retry::Always => settings.retries,
            Retry::AfterFirstReply => 0,
        };
        LinePort {
            line: self,
            timing,
            retries,
        }
    }
}

struct LinePort<'a> {
    line: &'a mut Line,
    timing: Timing,
    /// How often the next request may be repeated. Any reply raises it to the link's setting.
    retries: u32,
}

#[async_trait]
impl Port for LinePort<'_> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        // Retries keep the number, so that a slow reply to the first attempt still counts.
        let sent = self.line.frame(request);
        let mut retries_left = if request.repeatable { self.retries } else { 0 };
        let mut greatest_cause = NoReplyCause::Nothing;
        loop {
            let began = Instant::now();
            let result = self.line.attempt(&sent, self.timing).await;
            let outcome = outcome_of(&result);
            self.line.stats().count(outcome, began.elapsed());
            match &result {
                Ok(_) => self.retries = self.line.settings().retries,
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
            if outcome == Outcome::Refused {
                sleep(BUSY_WAIT).await;
            }
        }
    }
}

impl LinePort<'_> {
    fn is_worth_repeating(&self, result: &Result<Vec<u8>, LinkError>) -> bool {
        match result {
            Ok(pdu) => exception_code(pdu).is_some_and(|code| BUSY_CODES.contains(&code)),
            Err(LinkError::Down(_)) => self.line.can_reopen(),
            Err(LinkError::NoReply(_)) => true,
        }
    }

    fn no_reply(&self, cause: NoReplyCause) -> LinkError {
        // A meter in GPRS mode has neither wires nor a converter to check.
        if self.line.settings().url.is_gprs() {
            return LinkError::NoReply(NoReplyCause::NothingInCall);
        }
        LinkError::NoReply(cause)
    }
}

fn outcome_of(result: &Result<Vec<u8>, LinkError>) -> Outcome {
    use NoReplyCause::{ConverterOnly, Damaged, Echo, Misfit, Noise, Nothing, NothingInCall};
    match result {
        Ok(pdu) if exception_code(pdu).is_some() => Outcome::Refused,
        Ok(_) => Outcome::Ok,
        Err(LinkError::Down(_)) => Outcome::LinkDown,
        Err(LinkError::NoReply(Noise | Damaged | Misfit)) => Outcome::Damaged,
        Err(LinkError::NoReply(Nothing | Echo | ConverterOnly | NothingInCall)) => Outcome::Timeout,
    }
}
