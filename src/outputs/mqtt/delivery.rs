//! Hands the stored rows out in order, and moves the cursor only over those that the broker has settled.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::Instant;

use crate::store::{Consumer, OutboxRow, Store};

const CHUNK: i64 = 512;
/// A row is set aside when the connection has ended this often with only that row in flight.
const STRIKES: u32 = 3;
const SAVE_EVERY: Duration = Duration::from_millis(500);
/// An import writes from another process, which no signal tells of.
const LOOK_EVERY: Duration = Duration::from_secs(2);
const FIRST_RETRY: Duration = Duration::from_secs(30);
const LONGEST_RETRY: Duration = Duration::from_secs(3600);

/// Rows, and how far they reach.
type Reading = JoinHandle<Option<(Vec<OutboxRow>, i64)>>;

pub struct Delivery {
    store: Store,
    consumer: Consumer,
    /// Every row up to this one is settled. `None` until the store has said where it stands.
    settled: Option<i64>,
    refused: Vec<i64>,
    saved: (i64, Instant),
    fetched: i64,
    waiting: VecDeque<OutboxRow>,
    /// The rows after `fetched`, read while those before them are sent.
    ahead: Option<Reading>,
    /// Each with whether it is settled.
    sent: VecDeque<(i64, bool)>,
    look_at: Instant,
    /// Rows up to this one were in flight when a connection ended, and go one at a time to find which was the cause.
    suspects: i64,
    strikes: (i64, u32),
    /// The pass over what was set aside: the last row tried, when to go on, and the wait after that.
    retry: (i64, Instant, Duration),
}

impl Delivery {
    pub fn new(store: Store, consumer: Consumer) -> Self {
        let now = Instant::now();
        Self {
            store,
            consumer,
            settled: None,
            refused: Vec::new(),
            saved: (0, now),
            fetched: 0,
            waiting: VecDeque::new(),
            ahead: None,
            sent: VecDeque::new(),
            look_at: now,
            suspects: 0,
            strikes: (0, 0),
            retry: (0, now, FIRST_RETRY),
        }
    }

    /// The store has changed.
    pub fn wake(&mut self) {
        self.look_at = Instant::now();
    }

    pub fn wake_at(&self) -> Instant {
        Instant::now()
            + if self.settled.is_some_and(|settled| settled != self.saved.0) {
                SAVE_EVERY
            } else {
                LOOK_EVERY
            }
    }

    /// While true, nothing else may be sent: whatever ends the connection must be this row.
    pub fn is_probing(&self) -> bool {
        self.settled.is_some_and(|settled| settled < self.suspects)
    }

    /// The next row to send. A store that fails has named its own fault, and is asked again later.
    pub async fn next(&mut self) -> Option<OutboxRow> {
        if self.is_probing() && !self.sent.is_empty() {
            return None;
        }
        while self.waiting.is_empty() && self.look_at <= Instant::now() {
            self.look_at = Instant::now() + LOOK_EVERY;
            if self.settled.is_none() {
                self.fetched = self.store.delivered(self.consumer).await.ok()?;
                (self.settled, self.saved.0) = (Some(self.fetched), self.fetched);
            }
            let was_ahead = self.ahead.is_some();
            let reading = self
                .ahead
                .take()
                .unwrap_or_else(|| self.read_after(self.fetched));
            let (parcels, reached) = reading.await.ok().flatten()?;
            if reached == self.fetched + CHUNK {
                self.ahead = Some(self.read_after(reached));
            }
            // Rows may have been stored since it was read.
            if was_ahead || self.ahead.is_some() {
                self.wake();
            }
            (self.waiting, self.fetched) = (parcels.into(), reached);
            self.advance();
        }
        if self.waiting.is_empty() && self.sent.is_empty() && self.retry.1 <= Instant::now() {
            return self.next_set_aside().await;
        }
        let parcel = self.waiting.pop_front()?;
        self.sent.push_back((parcel.seq, false));
        Some(parcel)
    }

    fn read_after(&self, seq: i64) -> Reading {
        let store = self.store.clone();
        tokio::spawn(async move {
            store
                .parcels_after(seq, CHUNK)
                .await
                .inspect_err(|error| tracing::debug!("{error}"))
                .ok()
        })
    }

    async fn next_set_aside(&mut self) -> Option<OutboxRow> {
        let (after, _, delay) = self.retry;
        let parcel = self
            .store
            .next_set_aside(self.consumer, after)
            .await
            .ok()
            .flatten();
        self.retry = match &parcel {
            Some(parcel) => (parcel.seq, Instant::now(), delay),
            None if after == 0 => (0, Instant::now() + FIRST_RETRY, FIRST_RETRY),
            None => (0, Instant::now() + delay, (2 * delay).min(LONGEST_RETRY)),
        };
        parcel
    }

    pub fn settle(&mut self, seq: i64, verdict: Result<(), String>) {
        let Ok(place) = self.sent.binary_search_by_key(&seq, |(sent, _)| *sent) else {
            if verdict.is_ok() {
                drop(self.store.release(self.consumer, seq));
            }
            return;
        };
        if let Err(reason) = verdict {
            tracing::warn!(
                "the broker refuses stored message {seq} ({reason}); it is set aside, and will be offered again"
            );
            self.refused.push(seq);
        }
        self.sent[place].1 = true;
        self.advance();
    }

    /// Settles everything that was handed out.
    pub fn settle_all(&mut self) {
        self.sent.clear();
        self.advance();
    }

    fn advance(&mut self) {
        while self.sent.pop_front_if(|(_, settled)| *settled).is_some() {}
        let open = self
            .sent
            .front()
            .map(|(seq, _)| *seq)
            .or(self.waiting.front().map(|parcel| parcel.seq));
        self.settled = self
            .settled
            .map(|_| open.map_or(self.fetched, |seq| seq - 1));
    }

    /// A cursor that is not saved costs only repeats. One saved without the refused rows would lose them, so those
    /// are waited for.
    pub async fn save(&mut self, at_once: bool) {
        let is_due = |settled: &i64| {
            *settled != self.saved.0 && (at_once || self.saved.1.elapsed() >= SAVE_EVERY)
        };
        if let Some(settled) = self.settled.filter(is_due) {
            self.saved = (settled, Instant::now());
            let saving = self
                .store
                .acknowledge(self.consumer, settled, self.refused.clone());
            if !self.refused.is_empty() && saving.await.is_ok() {
                self.refused.clear();
            }
        }
    }

    /// The connection has ended, so all that is not settled will be sent again. `blames` says that a refusal could
    /// have been the cause.
    pub async fn rewind(&mut self, blames: bool) {
        if let (true, Some(&(first, _)), Some(&(last, _))) =
            (blames, self.sent.front(), self.sent.back())
        {
            self.strikes = (
                first,
                if self.is_probing() && self.strikes.0 == first {
                    self.strikes.1 + 1
                } else {
                    0
                },
            );
            self.suspects = self.suspects.max(last);
            if self.strikes.1 >= STRIKES {
                self.settle(first, Err("it closes the connection each time".into()));
            }
        }
        self.save(true).await;
        self.fetched = self.settled.unwrap_or(0);
        self.sent.clear();
        self.waiting.clear();
        self.ahead = None;
        self.wake();
    }
}
