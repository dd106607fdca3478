//! Joins the cursor to the store and to the clock. Each call of the store is a task of its own, so
//! a store that is locked or slow holds up nothing but its rows.

use std::time::Instant;

use tokio::sync::{mpsc, watch};
use tokio::time::{Interval, MissedTickBehavior};

use super::cursor::{Blame, DeliveryCursor};
use super::requests::{CHUNK, StoreReply, StoreRequest};
use super::writes::SAVE_EVERY;
use crate::store::{Consumer, OutboxRow, Store};

/// Rows that were set aside are offered together, so that those which each close the connection
/// close it once in a pass.
const SET_ASIDE_AT_ONCE: usize = 256;

/// Its owner calls [`Self::step`], sends what [`Self::next_row`] gives, and then awaits
/// [`Self::wait`] among its other work.
pub struct Delivery {
    cursor: DeliveryCursor,
    store: Store,
    consumer: Consumer,
    store_changes: watch::Receiver<()>,
    reply_sender: mpsc::UnboundedSender<StoreReply>,
    replies: mpsc::UnboundedReceiver<StoreReply>,
    ticks: Interval,
}

impl Delivery {
    pub fn new(store: Store, consumer: Consumer) -> Self {
        let (reply_sender, replies) = mpsc::unbounded_channel();
        // The shortest of the cursor's times.
        let mut ticks = tokio::time::interval(SAVE_EVERY);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            cursor: DeliveryCursor::new(now()),
            store_changes: store.changes(),
            store,
            consumer,
            reply_sender,
            replies,
            ticks,
        }
    }

    /// Takes the replies that have come, and starts the calls that are due.
    pub fn step(&mut self) {
        let now = now();
        self.take_replies(now);
        self.start_writes(now);
        while let Some(request) = self.cursor.next_read(now) {
            self.start(request);
        }
    }

    /// Returns when a step may have work, and at least twice a second. Dropping the future loses
    /// nothing.
    pub async fn wait(&mut self) {
        tokio::select! {
            biased;
            Some(reply) = self.replies.recv() => self.cursor.store_replied(reply, now()),
            Ok(()) = self.store_changes.changed() => self.cursor.store_changed(now()),
            _ = self.ticks.tick() => {}
        }
    }

    /// See [`DeliveryCursor::is_probing`].
    pub fn is_probing(&self) -> bool {
        self.cursor.is_probing()
    }

    pub fn is_store_late(&self) -> bool {
        self.cursor.is_store_late(now())
    }

    pub fn next_row(&mut self) -> Option<OutboxRow> {
        self.cursor.next_row()
    }

    pub fn acknowledged(&mut self, seq: i64) {
        self.cursor.acknowledged(seq);
    }

    pub fn refused(&mut self, seq: i64, reason: &str) {
        if let Some(seq) = self.cursor.refused(seq) {
            log_set_aside(seq, reason);
        }
    }

    pub fn disconnected(&mut self, blame: Blame) {
        let now = now();
        self.take_replies(now);
        if let Some(seq) = self.cursor.disconnected(blame, now) {
            log_set_aside(seq, "it closes the connection each time");
        }
        self.start_writes(now);
    }

    /// Queues the last save, which the store makes whether or not anyone waits for it.
    pub fn finish(mut self) {
        let now = now();
        self.take_replies(now);
        self.cursor.save_at_once(now);
        self.start_writes(now);
    }

    fn take_replies(&mut self, now: Instant) {
        while let Ok(reply) = self.replies.try_recv() {
            self.cursor.store_replied(reply, now);
        }
    }

    fn start_writes(&mut self, now: Instant) {
        while let Some(request) = self.cursor.next_write(now) {
            self.start(request);
        }
    }

    /// The store reports its own faults, and the cursor asks again.
    fn start(&self, request: StoreRequest) {
        let store = self.store.clone();
        let consumer = self.consumer;
        match request {
            StoreRequest::Position => self.spawn(read_position(store, consumer)),
            StoreRequest::Rows { after } => self.spawn(read_rows(store, consumer, after)),
            StoreRequest::SetAside { after } => self.spawn(read_set_aside(store, consumer, after)),
            StoreRequest::Save { position, refused } => {
                let saving = store.save_position(consumer, position, refused.clone());
                self.spawn(async move {
                    match saving.await {
                        Ok(()) => StoreReply::Saved { refused },
                        Err(_) => StoreReply::SaveFailed,
                    }
                });
            }
            // It is queued at once. If it fails, the row is only sent once more.
            StoreRequest::Release { seq } => drop(store.release(consumer, seq)),
        }
    }

    fn spawn(&self, work: impl Future<Output = StoreReply> + Send + 'static) {
        let sender = self.reply_sender.clone();
        tokio::spawn(async move {
            // Once delivery has finished, nobody needs the reply.
            let _ = sender.send(work.await);
        });
    }
}

/// By tokio's clock, which the ticks follow too.
fn now() -> Instant {
    tokio::time::Instant::now().into_std()
}

fn log_set_aside(seq: i64, reason: &str) {
    tracing::warn!(
        "the broker refuses stored message {seq} ({reason}); it is set aside, and will be offered \
         again"
    );
}

async fn read_position(store: Store, consumer: Consumer) -> StoreReply {
    match store.delivered(consumer).await {
        Ok(position) => StoreReply::Position(position),
        Err(_) => StoreReply::PositionFailed,
    }
}

async fn read_rows(store: Store, consumer: Consumer, after: i64) -> StoreReply {
    match store.rows_after(consumer, after, CHUNK).await {
        Ok((rows, last)) => StoreReply::Rows { after, last, rows },
        Err(_) => StoreReply::RowsFailed { after },
    }
}

async fn read_set_aside(store: Store, consumer: Consumer, mut after: i64) -> StoreReply {
    let mut rows = Vec::new();
    while rows.len() < SET_ASIDE_AT_ONCE {
        // What cannot be read stays set aside for the next pass.
        let Ok(Some(row)) = store.next_set_aside(consumer, after).await else {
            break;
        };
        after = row.seq;
        rows.push(row);
    }
    StoreReply::SetAside(rows)
}
