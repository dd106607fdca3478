//! What an operator says of service periods goes before what the records suggest.

use jiff::Timestamp;

use super::place::{Correction, ServicePeriod};
use crate::billing::span::Span;

/// A meter that the gateway has seen take another's place.
pub struct Takeover {
    pub serial: String,
    pub seen: Timestamp,
    /// Where its period starts.
    pub start: Timestamp,
}

/// `periods` have none of a meter that was ever said never to have served. That also takes back
/// what was said of it before.
pub fn apply(periods: &mut Vec<ServicePeriod>, corrections: &[Correction], takeovers: &[Takeover]) {
    for (index, correction) in corrections.iter().enumerate() {
        let serial = &correction.serial;
        let is_taken_back = corrections[index..]
            .iter()
            .any(|later| later.is_never_of(serial));
        let Some(span) = span_of(correction, takeovers).filter(|_| !is_taken_back) else {
            continue;
        };
        give_up_overlapping(periods, serial, span);
        cut_out(periods, span);
        let serial = serial.clone();
        periods.push(ServicePeriod { serial, span });
        periods.sort_by_key(|period| period.span.start);
    }
}

/// "It serves since then" says nothing of a replacement that was yet to come.
fn span_of(correction: &Correction, takeovers: &[Takeover]) -> Option<Span> {
    let mut span = correction.span?;
    let is_later = |takeover: &&Takeover| {
        takeover.seen > correction.given && takeover.serial != correction.serial
    };
    if span.end == Timestamp::MAX
        && let Some(takeover) = takeovers.iter().find(is_later)
    {
        span.end = takeover.start.max(span.start);
    }
    Some(span)
}

/// A period of the same meter that overlaps `span` is the one being corrected. What it loses at
/// either end goes to its neighbour there.
fn give_up_overlapping(periods: &mut Vec<ServicePeriod>, serial: &str, span: Span) {
    let is_corrected =
        |period: &ServicePeriod| period.serial == serial && period.span.overlap(span).is_some();
    while let Some(index) = periods.iter().position(is_corrected) {
        let given_up = periods.remove(index).span;
        for neighbour in periods.iter_mut() {
            if neighbour.span.end == given_up.start {
                neighbour.span.end = neighbour.span.end.max(span.start);
            } else if neighbour.span.start == given_up.end {
                neighbour.span.start = neighbour.span.start.min(span.end);
            }
        }
    }
}

fn cut_out(periods: &mut Vec<ServicePeriod>, span: Span) {
    let before = Span {
        end: span.start,
        ..Span::ALWAYS
    };
    let after = Span {
        start: span.end,
        ..Span::ALWAYS
    };
    for period in std::mem::take(periods) {
        for left in [before, after]
            .into_iter()
            .filter_map(|side| period.span.overlap(side))
        {
            let serial = period.serial.clone();
            periods.push(ServicePeriod { serial, span: left });
        }
    }
}
