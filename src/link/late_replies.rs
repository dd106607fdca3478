//! Replies that may still come. Without numbers, one could be taken for the reply to a later
//! request, so that request waits.

use tokio::time::Instant;

use super::exchange::FramedRequest;
use crate::wire::request::is_for_anyone;

#[derive(Default)]
pub(super) struct LateReplies(Vec<Unanswered>);

/// A request that went unanswered.
struct Unanswered {
    address: u8,
    frame: Vec<u8>,
    /// Its reply may come until then.
    until: Instant,
}

impl LateReplies {
    pub fn expect(&mut self, sent: &FramedRequest, until: Instant) {
        self.0.push(Unanswered {
            address: sent.request.address,
            frame: sent.frame.clone(),
            until,
        });
    }

    /// If an earlier attempt at this request went unanswered, expects a reply at least until then.
    pub fn prolong(&mut self, sent: &FramedRequest, until: Instant) {
        for unanswered in &mut self.0 {
            if unanswered.frame == sent.frame {
                unanswered.until = unanswered.until.max(until);
            }
        }
    }

    /// When no reply to an earlier request can any longer be taken for the reply to this one.
    pub fn safe_from(&mut self, next: &FramedRequest, now: Instant) -> Instant {
        self.0.retain(|unanswered| unanswered.until > now);
        self.0
            .iter()
            .filter(|unanswered| unanswered.can_be_confused_with(next))
            .map(|unanswered| unanswered.until)
            .max()
            .unwrap_or(now)
    }
}

impl Unanswered {
    fn can_be_confused_with(&self, next: &FramedRequest) -> bool {
        let address = next.request.address;
        let may_be_same_meter =
            self.address == address || is_for_anyone(self.address) || is_for_anyone(address);
        // A late reply to the very same question is a right answer.
        let is_same_question = next.request.repeatable && self.frame == next.frame;
        may_be_same_meter && !is_same_question && !next.request.takes_any_reply
    }
}
