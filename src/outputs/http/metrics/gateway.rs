//! The metrics of the gateway itself. They are few, so the `prometheus` crate gathers and writes them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use prometheus::{Counter, Gauge, Opts, Registry, TextEncoder};

use crate::live::LOG_LINES_DROPPED;
use crate::outputs::http::App;
use crate::store::Consumer;

/// A name that ends in `_total` is a counter.
fn add(registry: &Registry, name: &str, help: &str, labels: &[(&str, &str)], value: f64) {
    let options = labels.iter().fold(
        Opts::new(name, help).namespace("heatgate"),
        |options, (key, value)| options.const_label(*key, *value),
    );
    let registered = match name.ends_with("_total") {
        true => Counter::with_opts(options)
            .inspect(|counter| counter.inc_by(value))
            .and_then(|counter| registry.register(Box::new(counter))),
        false => Gauge::with_opts(options)
            .inspect(|gauge| gauge.set(value))
            .and_then(|gauge| registry.register(Box::new(gauge))),
    };
    registered.unwrap_or_else(|error| tracing::error!("metric {name}: {error}"));
}

pub async fn write(app: &App) -> String {
    let (registry, health) = (Registry::new(), &app.live.health);
    let count = |name, help, labels: &[(&str, &str)], counter: &AtomicU64| {
        add(&registry, name, help, labels, counter.load(Relaxed) as f64)
    };
    add(
        &registry,
        "build_info",
        "The gateway's version.",
        &[("version", env!("CARGO_PKG_VERSION"))],
        1.0,
    );
    for (timing, polls) in [
        ("on_time", &health.polls_on_time),
        ("late", &health.polls_late),
    ] {
        count(
            "polls_total",
            "Polls of working meters. A late one began over a tenth of its interval after it was due.",
            &[("timing", timing)],
            polls,
        );
    }
    count(
        "reloads_failed_total",
        "Reloads that were refused.",
        &[],
        &health.reloads_failed,
    );
    count(
        "log_lines_dropped_total",
        "Log lines over the rate limit.",
        &[],
        &LOG_LINES_DROPPED,
    );
    add(
        &registry,
        "store_up",
        "0 while the store cannot be opened or written.",
        &[],
        f64::from(app.store.fault().is_none()),
    );
    add(
        &registry,
        "store_size_bytes",
        "The database and its write-ahead log.",
        &[],
        app.store.size() as f64,
    );
    if app.settings.modbus_port.is_some() {
        count(
            "modbus_clients",
            "Connected Modbus clients.",
            &[],
            &health.modbus_clients,
        );
        count(
            "modbus_requests_total",
            "Modbus requests.",
            &[],
            &health.modbus_requests,
        );
        count(
            "modbus_exceptions_total",
            "Modbus requests answered with an exception.",
            &[],
            &health.modbus_exceptions,
        );
        count(
            "modbus_dropped_clients_total",
            "Idle clients closed to make room.",
            &[],
            &health.modbus_dropped_clients,
        );
    }
    if app.settings.topic_root.is_some() {
        add(
            &registry,
            "mqtt_connected",
            "1 while connected to the broker.",
            &[],
            f64::from(health.mqtt_connected.load(Relaxed)),
        );
        count(
            "mqtt_published_total",
            "Messages handed to the connection.",
            &[],
            &health.mqtt_published,
        );
    }
    for consumer in &app.settings.consumers {
        let Ok(backlog) = app.store.backlog(*consumer).await else {
            continue;
        };
        add(
            &registry,
            &format!("{consumer}_backlog_messages"),
            "Stored messages that the broker has not acknowledged.",
            &[],
            backlog.waiting as f64,
        );
        if *consumer == Consumer::Mqtt {
            add(
                &registry,
                "mqtt_set_aside_messages",
                "Stored messages that the broker refuses.",
                &[],
                backlog.set_aside as f64,
            );
        }
    }
    #[cfg(target_os = "linux")]
    let _ = registry.register(Box::new(
        prometheus::process_collector::ProcessCollector::for_self(),
    ));
    TextEncoder::new()
        .encode_to_string(&registry.gather())
        .unwrap_or_default()
}
