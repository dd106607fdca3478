//! With `buffer_live`, readings travel through the store like records, and so outlast an outage.

use std::pin::pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::broadcast::{
    self,
    error::{RecvError, TryRecvError},
};
use tokio::time::timeout;

use super::payloads;
use super::settings::MqttSettings;
use crate::live::{Live, News};
use crate::outputs::delivery::STORE_PATIENCE;
use crate::store::{Store, StoreError};

const PRUNE_EVERY: Duration = Duration::from_secs(10);
const READINGS_IN_A_WRITE: usize = 1024;

pub struct Buffer<'a> {
    settings: &'a MqttSettings,
    store: &'a Store,
    kept_for: Duration,
    /// The last write has failed, or has taken too long. It may not have ended yet.
    is_behind: AtomicBool,
}

impl<'a> Buffer<'a> {
    pub fn if_configured(settings: &'a MqttSettings, store: &'a Store) -> Option<Self> {
        Some(Self {
            settings,
            store,
            kept_for: settings.buffer_live?,
            is_behind: AtomicBool::new(false),
        })
    }

    /// While it is not, the publisher sends readings directly.
    pub fn is_keeping_up(&self) -> bool {
        !self.is_behind.load(Relaxed) && self.store.fault().is_none()
    }

    pub async fn run(&self, live: &Live) {
        let mut news = live.news();
        let mut pruning = tokio::time::interval(PRUNE_EVERY.min(self.kept_for));
        loop {
            tokio::select! {
                _ = pruning.tick() => self.prune().await,
                first = news.recv() => self.keep(gather(first, &mut news)).await,
            }
        }
    }

    async fn prune(&self) {
        let pruning = self.store.prune_readings(Timestamp::now(), self.kept_for);
        self.watch_write(pruning).await;
    }

    async fn keep(&self, news: Vec<News>) {
        let mut readings = Vec::with_capacity(news.len());
        for (meter, snapshot) in news {
            let state = payloads::state(&meter.info, &snapshot, self.settings);
            // JSON is always UTF-8.
            let json = String::from_utf8(state).unwrap_or_default();
            readings.push((meter.info.name.to_string(), json));
        }
        self.watch_write(self.store.buffer_readings(readings)).await;
    }

    /// The store logs a failure itself.
    async fn watch_write<T>(&self, write: impl Future<Output = Result<T, StoreError>>) {
        let mut write = pin!(write);
        if let Ok(outcome) = timeout(STORE_PATIENCE, &mut write).await {
            self.is_behind.store(outcome.is_err(), Relaxed);
            return;
        }
        self.is_behind.store(true, Relaxed);
        // However it ends, only a later write can show that the store keeps up.
        let _ = write.await;
    }
}

/// The first news, with what has come since.
fn gather(first: Result<News, RecvError>, rest: &mut broadcast::Receiver<News>) -> Vec<News> {
    let mut gathered = Vec::new();
    match first {
        Ok(news) => gathered.push(news),
        Err(RecvError::Lagged(missed)) => warn_of_missed(missed),
        Err(RecvError::Closed) => {}
    }
    while gathered.len() < READINGS_IN_A_WRITE {
        match rest.try_recv() {
            Ok(news) => gathered.push(news),
            Err(TryRecvError::Lagged(missed)) => warn_of_missed(missed),
            Err(TryRecvError::Empty | TryRecvError::Closed) => break,
        }
    }
    gathered
}

fn warn_of_missed(readings: u64) {
    tracing::warn!("the store is too slow for `buffer_live`: {readings} readings were not kept");
}
