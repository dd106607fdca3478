//! The metrics of the gateway itself. They are few, so the `prometheus` crate gathers and writes
//! them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use prometheus::{Counter, Gauge, Opts, Registry, TextEncoder};

use super::text::is_counter;
use crate::live::{Health, LOG_LINES_DROPPED};
use crate::outputs::http::app::App;
use crate::store::{Consumer, Store};

pub async fn text(app: &App) -> String {
    let registry = Registry::new();
    let health = &app.live.health;
    add_process(&registry, health);
    add_polls(&registry, health);
    add_store(&registry, &app.store);
    if app.settings.modbus_port.is_some() {
        add_modbus(&registry, health);
    }
    if app.settings.topic_root.is_some() {
        add_mqtt(&registry, health);
    }
    if app.settings.consumers.contains(&Consumer::Sparkplug) {
        add_sparkplug(&registry, health);
    }
    for consumer in &app.settings.consumers {
        add_backlog(&registry, &app.store, *consumer).await;
    }
    // It fails only for a metric without a name or a sample, and `gather` gives none.
    TextEncoder::new()
        .encode_to_string(&registry.gather())
        .unwrap_or_default()
}

fn add_process(registry: &Registry, health: &Health) {
    let metric = Opts::new("build_info", "The gateway's version.");
    let version = env!("CARGO_PKG_VERSION");
    add(registry, metric.const_label("version", version), 1.0);

    let metric = Opts::new("reloads_failed_total", "Reloads that were refused.");
    add_count(registry, metric, &health.reloads_failed);

    let metric = Opts::new(
        "log_lines_dropped_total",
        "Log lines over the rate limit, or that no one took.",
    );
    add_count(registry, metric, &LOG_LINES_DROPPED);

    #[cfg(target_os = "linux")]
    {
        let collector = prometheus::process_collector::ProcessCollector::for_self();
        // Only a name that is taken is refused, and no other metric has these.
        let _ = registry.register(Box::new(collector));
    }
}

fn add_polls(registry: &Registry, health: &Health) {
    let help = "Polls of working meters. \
        A late one began over a tenth of its interval after it was due.";
    for (timing, polls) in [
        ("on_time", &health.polls_on_time),
        ("late", &health.polls_late),
    ] {
        let metric = Opts::new("polls_total", help).const_label("timing", timing);
        add_count(registry, metric, polls);
    }
}

fn add_store(registry: &Registry, store: &Store) {
    let metric = Opts::new(
        "store_up",
        "0 while the store cannot be written, or is damaged.",
    );
    add(registry, metric, f64::from(store.fault().is_none()));

    let help = "Events that wait in memory for the store to work.";
    let metric = Opts::new("store_unsaved_events", help);
    add(registry, metric, store.unsaved_events() as f64);

    let help = "Events that are only in the log, because too many waited.";
    let metric = Opts::new("store_lost_events_total", help);
    add(registry, metric, store.lost_events() as f64);

    let metric = Opts::new("store_size_bytes", "The database and its write-ahead log.");
    add(registry, metric, store.size() as f64);
}

fn add_modbus(registry: &Registry, health: &Health) {
    let metric = Opts::new("modbus_clients", "Connected Modbus clients.");
    add_count(registry, metric, &health.modbus_clients);

    let metric = Opts::new("modbus_requests_total", "Modbus requests.");
    add_count(registry, metric, &health.modbus_requests);

    let help = "Modbus requests answered with an exception.";
    let metric = Opts::new("modbus_exceptions_total", help);
    add_count(registry, metric, &health.modbus_exceptions);

    let help = "Idle clients closed to make room.";
    let metric = Opts::new("modbus_dropped_clients_total", help);
    add_count(registry, metric, &health.modbus_dropped_clients);
}

fn add_mqtt(registry: &Registry, health: &Health) {
    let metric = Opts::new("mqtt_connected", "1 while connected to the broker.");
    let is_connected = health.mqtt_connected.load(Relaxed);
    add(registry, metric, f64::from(is_connected));

    let metric = Opts::new("mqtt_published_total", "Messages handed to the connection.");
    add_count(registry, metric, &health.mqtt_published);

    let help = "Live messages and subscriptions that the broker refused.";
    add_count(
        registry,
        Opts::new("mqtt_refused_total", help),
        &health.mqtt_refused,
    );

    let help = "Messages that were sent again, because the broker's quota was exceeded.";
    add_count(
        registry,
        Opts::new("mqtt_throttled_total", help),
        &health.mqtt_throttled,
    );
}

fn add_sparkplug(registry: &Registry, health: &Health) {
    let metric = Opts::new("sparkplug_connected", "1 while the edge node is born.");
    let is_connected = health.sparkplug_connected.load(Relaxed);
    add(registry, metric, f64::from(is_connected));
}

async fn add_backlog(registry: &Registry, store: &Store, consumer: Consumer) {
    // A backlog that cannot be read has no sample, and the rest of the scrape goes on.
    let Ok(backlog) = store.backlog(consumer).await else {
        return;
    };
    let name = format!("{consumer}_backlog_messages");
    let help = "Stored messages that the broker has not acknowledged.";
    add(registry, Opts::new(name, help), backlog.waiting as f64);

    let name = format!("{consumer}_set_aside_messages");
    let help = "Stored messages that the broker refuses, or that cannot be read.";
    add(registry, Opts::new(name, help), backlog.set_aside as f64);
}

fn add_count(registry: &Registry, metric: Opts, count: &AtomicU64) {
    add(registry, metric, count.load(Relaxed) as f64);
}

fn add(registry: &Registry, metric: Opts, value: f64) {
    let name = metric.name.clone();
    if let Err(error) = register(registry, metric.namespace("heatgate"), value) {
        tracing::error!("metric {name}: {error}");
    }
}

fn register(registry: &Registry, metric: Opts, value: f64) -> prometheus::Result<()> {
    if is_counter(&metric.name) {
        let counter = Counter::with_opts(metric)?;
        counter.inc_by(value);
        registry.register(Box::new(counter))
    } else {
        let gauge = Gauge::with_opts(metric)?;
        gauge.set(value);
        registry.register(Box::new(gauge))
    }
}
