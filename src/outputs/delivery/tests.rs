//! The cursor between a model of the store and a model of the broker.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use super::cursor::{Blame, DeliveryCursor};
use super::reads::STORE_PATIENCE;
use super::requests::{CHUNK, StoreReply, StoreRequest};
use crate::store::{Item, OutboxRow};

const HOUR: Duration = Duration::from_secs(3600);

#[derive(Default)]
struct ModelStore {
    rows: BTreeSet<i64>,
    last_seq: i64,
    position: i64,
    set_aside: BTreeSet<i64>,
}

impl ModelStore {
    fn serve(&mut self, request: StoreRequest) -> Option<StoreReply> {
        match request {
            StoreRequest::Position => Some(StoreReply::Position(self.position)),
            StoreRequest::Rows { after } => {
                let last = self.last_seq.min(after + CHUNK);
                let numbers = self.rows.range(after + 1..).take_while(|seq| **seq <= last);
                let rows = numbers.map(row).collect();
                Some(StoreReply::Rows { after, last, rows })
            }
            StoreRequest::SetAside { after } => {
                self.set_aside.retain(|seq| self.rows.contains(seq));
                let rows = self.set_aside.range(after + 1..).take(3).map(row);
                Some(StoreReply::SetAside(rows.collect()))
            }
            StoreRequest::Save { position, refused } => {
                self.set_aside.extend(&refused);
                self.position = self.position.max(position);
                Some(StoreReply::Saved { refused })
            }
            StoreRequest::Release { seq } => {
                self.set_aside.remove(&seq);
                None
            }
        }
    }
}

fn failure_of(request: StoreRequest) -> Option<StoreReply> {
    match request {
        StoreRequest::Position => Some(StoreReply::PositionFailed),
        StoreRequest::Rows { after } => Some(StoreReply::RowsFailed { after }),
        StoreRequest::SetAside { .. } => Some(StoreReply::SetAside(Vec::new())),
        StoreRequest::Save { .. } => Some(StoreReply::SaveFailed),
        StoreRequest::Release { .. } => None,
    }
}

fn row(seq: &i64) -> OutboxRow {
    let item = Item::Reading {
        meter: String::new(),
        json: String::new(),
    };
    OutboxRow { seq: *seq, item }
}

fn take_any<T>(items: &mut Vec<T>, which: Index) -> Option<T> {
    if items.is_empty() {
        return None;
    }
    Some(items.remove(which.index(items.len())))
}

#[derive(Clone, Debug)]
enum Step {
    StoreRows(usize),
    /// A record that is revised loses its number, and takes a new one.
    Revise(Index),
    SignalChange,
    Serve(Index),
    Fail(Index),
    Reply(Index),
    ServeAndReplyToAll,
    Send(usize),
    Acknowledge(Index),
    Refuse(Index),
    AcknowledgeAll,
    Disconnect(Blame),
    Crash,
    Wait(Duration),
}

fn step() -> impl Strategy<Value = Step> {
    let which = any::<Index>;
    prop_oneof![
        6 => (1..8usize).prop_map(Step::StoreRows),
        1 => (1..3 * CHUNK as usize).prop_map(Step::StoreRows),
        2 => which().prop_map(Step::Revise),
        4 => Just(Step::SignalChange),
        10 => which().prop_map(Step::Serve),
        4 => which().prop_map(Step::Fail),
        10 => which().prop_map(Step::Reply),
        8 => Just(Step::ServeAndReplyToAll),
        12 => (1..6usize).prop_map(Step::Send),
        2 => (1..2 * CHUNK as usize).prop_map(Step::Send),
        12 => which().prop_map(Step::Acknowledge),
        8 => which().prop_map(Step::Refuse),
        3 => Just(Step::AcknowledgeAll),
        4 => Just(Step::Disconnect(Blame::RowsInFlight)),
        1 => Just(Step::Disconnect(Blame::NoRow)),
        1 => Just(Step::Crash),
        8 => (0..3000u64).prop_map(Duration::from_millis).prop_map(Step::Wait),
        2 => Just(Step::Wait(HOUR)),
    ]
}

struct Bench {
    now: Instant,
    cursor: DeliveryCursor,
    store: ModelStore,
    requests: Vec<StoreRequest>,
    replies: Vec<StoreReply>,
    in_flight: Vec<i64>,
    /// The stored rows that the broker has never taken.
    undelivered: BTreeSet<i64>,
}

impl Bench {
    fn with_rows(count: usize) -> Self {
        let now = Instant::now();
        let mut bench = Self {
            now,
            cursor: DeliveryCursor::new(now),
            store: ModelStore::default(),
            requests: Vec::new(),
            replies: Vec::new(),
            in_flight: Vec::new(),
            undelivered: BTreeSet::new(),
        };
        bench.take(Step::StoreRows(count));
        bench
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::StoreRows(count) => self.store_rows(count),
            Step::Revise(which) => self.revise(which),
            Step::SignalChange => self.cursor.store_changed(self.now),
            Step::Serve(which) => {
                if let Some(request) = take_any(&mut self.requests, which) {
                    self.replies.extend(self.store.serve(request));
                }
            }
            Step::Fail(which) => {
                let request = take_any(&mut self.requests, which);
                self.replies.extend(request.and_then(failure_of));
            }
            Step::Reply(which) => {
                if let Some(reply) = take_any(&mut self.replies, which) {
                    self.cursor.store_replied(reply, self.now);
                }
            }
            Step::ServeAndReplyToAll => self.serve_and_reply_to_all(),
            Step::Send(most) => self.send(most),
            Step::Acknowledge(which) => {
                if let Some(seq) = take_any(&mut self.in_flight, which) {
                    self.acknowledge(seq);
                }
            }
            Step::Refuse(which) => {
                if let Some(seq) = take_any(&mut self.in_flight, which) {
                    self.cursor.refused(seq);
                }
            }
            Step::AcknowledgeAll => {
                for seq in std::mem::take(&mut self.in_flight) {
                    self.acknowledge(seq);
                }
            }
            Step::Disconnect(blame) => {
                self.in_flight.clear();
                self.cursor.disconnected(blame, self.now);
            }
            Step::Crash => {
                self.requests.clear();
                self.replies.clear();
                self.in_flight.clear();
                self.cursor = DeliveryCursor::new(self.now);
            }
            Step::Wait(time) => self.now += time,
        }
        self.collect_requests();
    }

    fn collect_requests(&mut self) {
        while let Some(request) = self.cursor.next_write(self.now) {
            self.requests.push(request);
        }
        while let Some(request) = self.cursor.next_read(self.now) {
            self.requests.push(request);
        }
    }

    fn store_rows(&mut self, count: usize) {
        for _ in 0..count {
            self.store.last_seq += 1;
            self.store.rows.insert(self.store.last_seq);
            self.undelivered.insert(self.store.last_seq);
        }
    }

    fn revise(&mut self, which: Index) {
        let mut undelivered = self.undelivered.iter().copied().collect();
        if let Some(seq) = take_any(&mut undelivered, which) {
            self.store.rows.remove(&seq);
            self.undelivered.remove(&seq);
            self.store_rows(1);
        }
    }

    fn serve_and_reply_to_all(&mut self) {
        while !self.requests.is_empty() || !self.replies.is_empty() {
            for request in self.requests.drain(..) {
                self.replies.extend(self.store.serve(request));
            }
            for reply in self.replies.drain(..) {
                self.cursor.store_replied(reply, self.now);
            }
            self.collect_requests();
        }
    }

    fn send(&mut self, most: usize) {
        for _ in 0..most {
            let Some(row) = self.cursor.next_row() else {
                return;
            };
            self.in_flight.push(row.seq);
        }
    }

    fn acknowledge(&mut self, seq: i64) {
        self.undelivered.remove(&seq);
        self.cursor.acknowledged(seq);
    }

    /// The store answers, and the cursor sends all that it will.
    fn send_all(&mut self) -> Vec<i64> {
        self.collect_requests();
        self.serve_and_reply_to_all();
        self.send(usize::MAX);
        self.in_flight.clone()
    }

    fn deliver_all(&mut self) {
        while !self.send_all().is_empty() {
            for seq in std::mem::take(&mut self.in_flight) {
                self.acknowledge(seq);
            }
        }
    }

    /// The first row that a crash at this moment would lose.
    fn lost_row(&self) -> Option<i64> {
        let mut passed = self.undelivered.range(..=self.store.position).copied();
        passed.find(|seq| !self.store.set_aside.contains(seq))
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(20),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn no_row_is_passed_that_is_neither_acknowledged_nor_set_aside(steps in vec(step(), 0..300)) {
        let mut bench = Bench::with_rows(0);
        for step in steps {
            bench.take(step);
            prop_assert_eq!(bench.lost_row(), None);
            prop_assert!(!bench.cursor.is_probing() || bench.in_flight.len() <= 1);
        }
    }

    #[test]
    fn a_broker_that_in_the_end_takes_everything_gets_every_row(steps in vec(step(), 0..300)) {
        let mut bench = Bench::with_rows(0);
        for step in steps {
            bench.take(step);
        }
        // One hour each to end what is under way, to save the last refusals, and to offer them.
        for _ in 0..3 {
            bench.take(Step::Wait(HOUR));
            bench.deliver_all();
        }
        prop_assert_eq!(bench.undelivered.first(), None);
        prop_assert_eq!(bench.store.set_aside.first(), None);
        prop_assert_eq!(bench.store.position, bench.store.last_seq);
    }
}

#[test]
fn a_row_that_keeps_closing_the_connection_is_found_and_set_aside() {
    let mut bench = Bench::with_rows(3);
    assert_eq!(bench.send_all(), [1, 2, 3]);
    bench.take(Step::Disconnect(Blame::RowsInFlight));
    assert_eq!(bench.send_all(), [1]);
    bench.in_flight.clear();
    bench.acknowledge(1);
    for _ in 0..4 {
        assert_eq!(bench.send_all(), [2]);
        bench.take(Step::Disconnect(Blame::RowsInFlight));
    }
    assert_eq!(bench.send_all(), [3]);
    assert_eq!(bench.store.set_aside, BTreeSet::from([2]));
    bench.acknowledge(3);
    assert!(!bench.cursor.is_probing());
}

#[test]
fn a_probe_holds_nothing_back_while_its_rows_are_being_read() {
    let mut bench = Bench::with_rows(2);
    bench.send_all();
    bench.take(Step::Disconnect(Blame::RowsInFlight));
    assert!(!bench.cursor.is_probing());
    bench.take(Step::ServeAndReplyToAll);
    assert!(bench.cursor.is_probing());
}

#[test]
fn a_refused_row_is_offered_ever_more_rarely() {
    let mut bench = Bench::with_rows(1);
    let mut offered_at = Vec::new();
    for second in 0..300 {
        while bench.send_all() == [1] {
            offered_at.push(second);
            bench.in_flight.clear();
            bench.cursor.refused(1);
        }
        bench.take(Step::Wait(Duration::from_secs(1)));
    }
    // In its turn, in the pass that every start makes, and then after each pause.
    assert_eq!(offered_at, [0, 0, 30, 90, 210]);
}

#[test]
fn the_store_is_late_until_a_read_succeeds() {
    let mut bench = Bench::with_rows(1);
    assert!(!bench.cursor.is_store_late(bench.now));
    bench.take(Step::Wait(STORE_PATIENCE));
    assert!(bench.cursor.is_store_late(bench.now));

    assert_eq!(bench.requests.pop(), Some(StoreRequest::Position));
    let failure = StoreReply::PositionFailed;
    bench.cursor.store_replied(failure, bench.now);
    bench.take(Step::SignalChange);
    assert!(bench.cursor.is_store_late(bench.now));

    bench.take(Step::ServeAndReplyToAll);
    assert!(!bench.cursor.is_store_late(bench.now));
}
