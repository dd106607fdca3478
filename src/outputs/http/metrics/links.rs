//! The metrics of links and callers.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::text::Label::{self, Escaped, Plain};
use super::text::{Chunk, Metric, escaped_label, in_chunks};
use crate::link::{LATENCY_BOUNDS, LinkStats, Outcome, Rejection};
use crate::live::{Fleet, LiveLink};

#[derive(Clone, Copy)]
enum Subject {
    Up,
    Requests,
    Latency,
    Bytes,
    Busy,
    Unasked,
    Rejections,
    Calls,
    CallerBytes,
}

const METRICS: &[Metric<Subject>] = &[
    Metric {
        name: "link_up",
        help: "0 while the port or connection cannot be opened.",
        subject: Subject::Up,
    },
    Metric {
        name: "link_requests_total",
        help: "Requests by outcome, retries included.",
        subject: Subject::Requests,
    },
    Metric {
        name: "link_request_duration_seconds",
        help: "From the turn of a request to its reply.",
        subject: Subject::Latency,
    },
    Metric {
        name: "link_bytes_total",
        help: "Bytes sent and received, without IP headers.",
        subject: Subject::Bytes,
    },
    Metric {
        name: "link_busy_seconds_total",
        help: "Time spent in requests, summed over callers.",
        subject: Subject::Busy,
    },
    Metric {
        name: "link_unasked_frames_total",
        help: "Sound frames that no request explains, as from a second master.",
        subject: Subject::Unasked,
    },
    Metric {
        name: "link_rejected_calls_total",
        help: "Callers and datagrams that were turned away.",
        subject: Subject::Rejections,
    },
    Metric {
        name: "caller_calls_total",
        help: "Calls from a known caller.",
        subject: Subject::Calls,
    },
    Metric {
        name: "caller_bytes_total",
        help: "Bytes to and from a known caller, without IP headers.",
        subject: Subject::CallerBytes,
    },
];

const SENT: Label = Plain("direction", "sent");
const RECEIVED: Label = Plain("direction", "received");

pub fn chunks(fleet: &Fleet) -> impl Iterator<Item = String> + Send + use<> {
    let links = fleet.links.iter().map(ScrapedLink::new).collect();
    in_chunks(links, METRICS, ScrapedLink::write)
}

struct ScrapedLink {
    stats: Arc<LinkStats>,
    name_label: String,
}

impl ScrapedLink {
    fn new(link: &LiveLink) -> Self {
        Self {
            stats: link.stats.clone(),
            name_label: escaped_label("link", &link.name),
        }
    }

    fn write(&self, subject: Subject, chunk: &mut Chunk) {
        let link = Escaped(&self.name_label);
        let stats = &self.stats;
        match subject {
            Subject::Up => write_up(link, stats, chunk),
            Subject::Requests => write_requests(link, stats, chunk),
            Subject::Latency => write_latency(link, stats, chunk),
            Subject::Bytes => write_bytes(link, stats, chunk),
            Subject::Busy => write_busy(link, stats, chunk),
            Subject::Unasked => chunk.sample(&[link], stats.figures().unasked_frames as f64),
            Subject::Rejections => write_rejections(link, stats, chunk),
            Subject::Calls => write_calls(link, stats, chunk),
            Subject::CallerBytes => write_caller_bytes(link, stats, chunk),
        }
    }
}

fn write_up(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    let is_up = stats.figures().fault.is_none();
    chunk.sample(&[link], f64::from(is_up));
}

fn write_requests(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    let requests = stats.figures().requests;
    for (outcome, count) in Outcome::ALL.iter().zip(requests) {
        chunk.sample(&[link, Plain("outcome", outcome.name())], count as f64);
    }
}

/// Each bucket of a histogram counts the replies of those below it too.
fn write_latency(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    let figures = stats.figures();
    let mut replies = 0;
    for (index, count) in figures.latencies.iter().enumerate() {
        replies += count;
        let bound = match LATENCY_BOUNDS.get(index) {
            Some(seconds) => seconds.to_string(),
            None => "+Inf".to_owned(),
        };
        chunk.sample_with_suffix("_bucket", &[link, Plain("le", &bound)], replies as f64);
    }
    chunk.sample_with_suffix("_sum", &[link], figures.latency_sum.as_secs_f64());
    chunk.sample_with_suffix("_count", &[link], replies as f64);
}

fn write_bytes(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    let figures = stats.figures();
    chunk.sample(&[link, SENT], figures.bytes_sent as f64);
    chunk.sample(&[link, RECEIVED], figures.bytes_received as f64);
}

fn write_busy(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    let busy = stats.figures().busy;
    chunk.sample(&[link], busy.as_secs_f64());
}

/// A link that takes no calls has no such samples.
fn write_rejections(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    let figures = stats.figures();
    let has_rejected = figures.rejections.iter().any(|count| *count > 0);
    if figures.callers.is_empty() && !has_rejected {
        return;
    }
    for (reason, count) in Rejection::ALL.iter().zip(figures.rejections) {
        chunk.sample(&[link, Plain("reason", reason.name())], count as f64);
    }
}

fn write_calls(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    for (name, caller) in &stats.figures().callers {
        let caller_label = escaped_label("caller", name);
        let calls = caller.calls.load(Relaxed);
        chunk.sample(&[link, Escaped(&caller_label)], calls as f64);
    }
}

fn write_caller_bytes(link: Label, stats: &LinkStats, chunk: &mut Chunk) {
    for (name, caller) in &stats.figures().callers {
        let caller_label = escaped_label("caller", name);
        let sent = caller.bytes_sent.load(Relaxed);
        let received = caller.bytes_received.load(Relaxed);
        chunk.sample(&[link, Escaped(&caller_label), SENT], sent as f64);
        chunk.sample(&[link, Escaped(&caller_label), RECEIVED], received as f64);
    }
}
