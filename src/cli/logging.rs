//! The log, its rate limit, and `--trace`.

use std::io::{IsTerminal, Write};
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

use super::failure::Failure;
use super::stderr_queue::StderrQueue;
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
    /// Without a `queue`, each line is written before the work goes on.
    pub fn start(&self, default_level: LevelFilter, queue: Option<StderrQueue>) {
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(move || stderr(queue.clone()))
            .with_target(false)
            .log_internal_errors(false);
        let lines = match self.log_format {
            Format::Text => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
            Format::Json => lines.json().flatten_event(true).boxed(),
        };
        let level = self.log_level.unwrap_or(default_level);
        let only_this_crate = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
        // It fails only in a process that has a log already, and that one then takes the lines.
        let _ = tracing_subscriber::registry()
            .with(lines)
            .with(RateLimit::new(Instant::now()))
            .with(only_this_crate)
            .try_init();
    }

    pub fn tracer(&self, queue: Option<StderrQueue>) -> Result<Option<Tracer>, Failure> {
        let Some(file) = &self.trace else {
            return Ok(None);
        };
        let Some(path) = file else {
            return Ok(Some(Tracer::new(stderr(queue))));
        };
        let file = std::fs::File::create(path)
            .map_err(|error| Failure::usage(format!("cannot write {}: {error}", path.display())))?;
        Ok(Some(Tracer::new(file)))
    }
}

fn stderr(queue: Option<StderrQueue>) -> Box<dyn Write + Send> {
    match queue {
        Some(queue) => Box::new(queue),
        None => Box::new(std::io::stderr()),
    }
}

struct RateLimit(Mutex<CurrentSecond>);

struct CurrentSecond {
    began: Instant,
    /// Those that were dropped count too.
    lines: u32,
}

impl CurrentSecond {
    fn new(began: Instant) -> Self {
        Self { began, lines: 0 }
    }
}

impl RateLimit {
    fn new(now: Instant) -> Self {
        Self(Mutex::new(CurrentSecond::new(now)))
    }

    /// Counts a line, and says whether it may be written.
    fn admit(&self, now: Instant) -> bool {
        let mut second = self.0.lock();
        if now.duration_since(second.began) >= Duration::from_secs(1) {
            *second = CurrentSecond::new(now);
        }
        second.lines = second.lines.saturating_add(1);
        second.lines <= LINES_A_SECOND
    }
}

impl<S: Subscriber> Layer<S> for RateLimit {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        // Errors are few, and must not drown in a flood of the rest.
        if *event.metadata().level() == tracing::Level::ERROR {
            return true;
        }
        let is_admitted = self.admit(Instant::now());
        if !is_admitted {
            LOG_LINES_DROPPED.fetch_add(1, Relaxed);
        }
        is_admitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_gets_a_hundred_lines_in_each_second() {
        let start = Instant::now();
        let limit = RateLimit::new(start);
        let mut admitted = 0;
        for millisecond in 0..2000 {
            if limit.admit(start + Duration::from_millis(millisecond)) {
                admitted += 1;
            }
        }
        assert_eq!(admitted, 200);
    }
}
