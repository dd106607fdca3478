//! The metrics of links and callers.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::text::{Metric, in_chunks, label};
use crate::link::{LATENCY_BOUNDS, LinkStats, Outcome, Rejection};
use crate::live::Fleet;

#[derive(Clone, Copy)]
enum Shows {
    Up,
    Requests,
    Latency,
    Bytes,
    Busy,
    Rejections,
    Calls,
    CallerBytes,
}

const METRICS: [(Metric, Shows); 8] = [
    (
        Metric(
            "link_up",
            "0 while the port or connection cannot be opened.",
        ),
        Shows::Up,
    ),
    (
        Metric(
            "link_requests_total",
            "Requests by outcome, retries included.",
        ),
        Shows::Requests,
    ),
    (
        Metric(
            "link_request_duration_seconds",
            "From the turn of a request to its reply.",
        ),
        Shows::Latency,
    ),
    (
        Metric(
            "link_bytes_total",
            "Bytes sent and received, without IP headers.",
        ),
        Shows::Bytes,
    ),
    (
        Metric(
            "link_busy_seconds_total",
            "Time spent in requests, summed over callers.",
        ),
        Shows::Busy,
    ),
    (
        Metric(
            "link_rejected_calls_total",
            "Callers and datagrams that were turned away.",
        ),
        Shows::Rejections,
    ),
    (
        Metric("caller_calls_total", "Calls from a known caller."),
        Shows::Calls,
    ),
    (
        Metric(
            "caller_bytes_total",
            "Bytes to and from a known caller, without IP headers.",
        ),
        Shows::CallerBytes,
    ),
];

pub fn chunks(fleet: Arc<Fleet>) -> impl Iterator<Item = String> + Send {
    in_chunks(
        fleet
            .links
            .iter()
            .map(|link| (label("link", &link.name), link.stats.clone()))
            .collect(),
        METRICS.into(),
        write,
    )
}

fn write(out: &mut String, metric: Metric, shows: Shows, (link, stats): &(String, Arc<LinkStats>)) {
    let figures = stats.figures();
    let both_ways = |out: &mut String, caller: &str, sent: u64, received: u64| {
        metric.sample(out, &[link, caller, ",direction=\"sent\""], sent as f64);
        metric.sample(
            out,
            &[link, caller, ",direction=\"received\""],
            received as f64,
        );
    };
    let callers = figures
        .callers
        .iter()
        .map(|(name, stats)| (format!(",{}", label("caller", name)), stats));
    match shows {
        Shows::Up => metric.sample(out, &[link], f64::from(figures.fault.is_none())),
        Shows::Requests => {
            Outcome::ALL
                .iter()
                .zip(figures.requests)
                .for_each(|(outcome, count)| {
                    metric.sample(
                        out,
                        &[link, ",outcome=\"", outcome.name(), "\""],
                        count as f64,
                    )
                });
        }
        Shows::Latency => {
            let mut count = 0;
            for (bound, replies) in LATENCY_BOUNDS
                .iter()
                .map(f64::to_string)
                .chain(["+Inf".into()])
                .zip(figures.latencies)
            {
                count += replies;
                metric.part(
                    out,
                    "_bucket",
                    &[link, ",le=\"", &bound, "\""],
                    count as f64,
                );
            }
            metric.part(out, "_sum", &[link], figures.latency_sum.as_secs_f64());
            metric.part(out, "_count", &[link], count as f64);
        }
        Shows::Bytes => both_ways(out, "", figures.bytes_sent, figures.bytes_received),
        Shows::Busy => metric.sample(out, &[link], figures.busy.as_secs_f64()),
        Shows::Rejections
            if figures.callers.is_empty() && figures.rejections.iter().all(|count| *count == 0) => {
        }
        Shows::Rejections => {
            Rejection::ALL
                .iter()
                .zip(figures.rejections)
                .for_each(|(why, count)| {
                    metric.sample(out, &[link, ",reason=\"", why.name(), "\""], count as f64)
                });
        }
        Shows::Calls => callers.for_each(|(caller, stats)| {
            metric.sample(out, &[link, &caller], stats.calls.load(Relaxed) as f64)
        }),
        Shows::CallerBytes => callers.for_each(|(caller, stats)| {
            both_ways(
                out,
                &caller,
                stats.bytes_sent.load(Relaxed),
                stats.bytes_received.load(Relaxed),
            )
        }),
    }
}
