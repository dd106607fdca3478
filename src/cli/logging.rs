//! The log, its rate limit, and `--trace`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use parking_lot::Mutex;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use super::Failure;
use crate::link::Tracer;
use crate::live::LOG_LINES_DROPPED;

const LINES_A_SECOND: u32 = 100;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logging")]
pub struct Args {
    /// Write a transcript of all frames to stderr; with --trace=FILE, to that file
    #[arg(long, global = true, value_name = "FILE", require_equals = true, num_args = 0..=1)]
    trace: Option<Option<PathBuf>>,
    /// off, error, warn, info or debug [default: info for the gateway, error for other commands]
    #[arg(long, global = true, value_name = "LEVEL", env = "HEATGATE_LOG_LEVEL")]
    log_level: Option<LevelFilter>,
    /// The form of log lines
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        env = "HEATGATE_LOG_FORMAT",
        default_value = "text"
    )]
    log_format: Format,
}

impl Args {
    pub fn start(&self, is_gateway: bool) {
        let level = self.log_level.unwrap_or(if is_gateway {
            LevelFilter::INFO
        } else {
            LevelFilter::ERROR
        });
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(std::io::stderr)
            .with_target(false)
            .log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
        let _ = tracing_subscriber::registry()
            .with(lines)
            .with(RateLimit::new(Instant::now()))
            .with(ours)
            .try_init();
    }

    pub fn tracer(&self) -> Result<Option<Tracer>, Failure> {
        let open = |file: &Option<PathBuf>| match file {
            None => Ok(Tracer::new(std::io::stderr())),
            Some(path) => std::fs::File::create(path)
                .map(Tracer::new)
                .map_err(|error| {
                    Failure::usage(format!("cannot write {}: {error}", path.display()))
                }),
        };
        self.trace.as_ref().map(open).transpose()
    }
}

/// When the current second began, and how many lines it has had.
struct RateLimit(Mutex<(Instant, u32)>);

impl RateLimit {
    fn new(now: Instant) -> Self {
        Self(Mutex::new((now, 0)))
    }

    fn admits(&self, now: Instant) -> bool {
        let (began, lines) = &mut *self.0.lock();
        if now.duration_since(*began) >= Duration::from_secs(1) {
            (*began, *lines) = (now, 0);
        }
        *lines = lines.saturating_add(1);
        *lines <= LINES_A_SECOND
    }
}

impl<S: Subscriber> Layer<S> for RateLimit {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        // Errors are few, and must not drown in a flood of the rest.
        let admitted =
            *event.metadata().level() == tracing::Level::ERROR || self.admits(Instant::now());
        LOG_LINES_DROPPED.fetch_add(u64::from(!admitted), Relaxed);
        admitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_gets_a_hundred_lines_in_each_second() {
        let start = Instant::now();
        let limit = RateLimit::new(start);
        assert_eq!(
            (0..2000)
                .filter(|tick| limit.admits(start + Duration::from_millis(*tick)))
                .count(),
            200
        );
    }
}
