//! Decides which row goes next and how far delivery has come. It does no I/O, and is told the time.
//!
//! It never passes a row that is neither acknowledged nor set aside.

use std::time::Instant;

use super::open_rows::OpenRows;
use super::reads::Reads;
use super::requests::{CHUNK, StoreReply, StoreRequest};
use super::set_aside::SetAsideRows;
use super::writes::Writes;
use crate::store::OutboxRow;

/// A row is set aside when the connection has ended this often again with only that row in flight.
const MOST_REPEATS: u32 = 3;

/// What may have ended a connection.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blame {
    /// Some consumers refuse a row by closing the connection.
    RowsInFlight,
    NoRow,
}

/// No row is read or sent while `Starting`. While `Probing`, the position is before `last_suspect`
/// and at most one row is in flight.
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The store has not said where the consumer stands.
    Starting,
    /// Rows go as fast as the caller takes them.
    Streaming,
    /// Rows were in flight when a connection ended. They go one at a time, to find the cause.
    Probing(Probe),
}

#[derive(Clone, Copy, PartialEq)]
struct Probe {
    last_suspect: i64,
    /// The first row in flight when the last connection ended.
    blamed: i64,
    /// How many more connections have ended on the same row.
    repeats: u32,
}

pub struct DeliveryCursor {
    state: State,
    rows: OpenRows,
    reads: Reads,
    writes: Writes,
    set_aside: SetAsideRows,
}

/// Towards the store.
impl DeliveryCursor {
    pub fn new(now: Instant) -> Self {
        Self {
            state: State::Starting,
            rows: OpenRows::after(0),
            reads: Reads::new(now),
            writes: Writes::new(0, now),
            set_aside: SetAsideRows::new(now),
        }
    }

    pub fn next_write(&mut self, now: Instant) -> Option<StoreRequest> {
        self.writes.next_request(self.rows.position(), now)
    }

    pub fn next_read(&mut self, now: Instant) -> Option<StoreRequest> {
        // One chunk is read while the one before it is sent.
        let has_room = self.rows.count_waiting() <= CHUNK as usize;
        if has_room && self.reads.is_due(now) {
            self.reads.begin(now);
            let after = self.rows.read_to();
            return Some(match self.state {
                State::Starting => StoreRequest::Position,
                State::Streaming | State::Probing(_) => StoreRequest::Rows { after },
            });
        }
        if self.has_caught_up() {
            return self.set_aside.next_request(now);
        }
        None
    }

    pub fn store_replied(&mut self, reply: StoreReply, now: Instant) {
        match reply {
            StoreReply::Position(position) => self.start_at(position, now),
            StoreReply::PositionFailed => self.reads.failed(now),
            // The reply to a read from before a disconnection would leave a hole.
            StoreReply::Rows { after, .. } | StoreReply::RowsFailed { after }
                if after != self.rows.read_to() => {}
            StoreReply::Rows { last, rows, .. } => self.append(rows, last, now),
            StoreReply::RowsFailed { .. } => self.reads.failed(now),
            StoreReply::SetAside(rows) => self.set_aside.fetched(rows, now),
            StoreReply::Saved { refused } => self.writes.saved(&refused),
            StoreReply::SaveFailed => self.writes.save_failed(),
        }
    }

    pub fn store_changed(&mut self, now: Instant) {
        self.reads.store_changed(now);
    }

    /// Whether rows are held up because reads are slow, or fail.
    pub fn is_store_late(&self, now: Instant) -> bool {
        self.reads.is_late(now)
    }

    pub fn save_at_once(&mut self, now: Instant) {
        self.writes.save_at_once(now);
    }

    fn start_at(&mut self, position: i64, now: Instant) {
        self.state = State::Streaming;
        self.rows = OpenRows::after(position);
        self.writes = Writes::new(position, now);
        self.reads.succeeded_with_more_to_read(now);
    }

    fn append(&mut self, rows: Vec<OutboxRow>, last: i64, now: Instant) {
        let is_whole_chunk = last == self.rows.read_to() + CHUNK;
        if is_whole_chunk {
            self.reads.succeeded_with_more_to_read(now);
        } else {
            self.reads.succeeded_to_the_end();
        }
        self.rows.append(rows, last);
        self.end_probe_if_passed();
    }

    fn has_caught_up(&self) -> bool {
        self.state == State::Streaming && self.rows.is_empty() && !self.reads.expects_more()
    }
}

/// Towards the consumer.
impl DeliveryCursor {
    /// While true, a row must be alone on the connection, so that whatever ends it is that row.
    /// It is false while the suspects are being read, so nothing else waits for the store.
    pub fn is_probing(&self) -> bool {
        matches!(self.state, State::Probing(_)) && !self.rows.is_empty()
    }

    pub fn next_row(&mut self) -> Option<OutboxRow> {
        match self.state {
            State::Starting => None,
            State::Probing(_) if self.rows.in_flight().is_some() => None,
            State::Streaming if self.has_caught_up() => self.set_aside.offer_next(),
            State::Streaming | State::Probing(_) => self.rows.send_next(),
        }
    }

    pub fn acknowledged(&mut self, seq: i64) {
        if self.rows.was_sent(seq) {
            self.rows.settle(seq);
            self.end_probe_if_passed();
        } else {
            self.writes.release(seq);
        }
    }

    /// Gives the row that this sets aside: none, if it was set aside before.
    pub fn refused(&mut self, seq: i64) -> Option<i64> {
        if !self.rows.was_sent(seq) {
            return None;
        }
        self.writes.set_aside(seq);
        self.rows.settle(seq);
        self.end_probe_if_passed();
        Some(seq)
    }

    /// All that is not passed will be read and sent again. Gives the row that this sets aside.
    pub fn disconnected(&mut self, blame: Blame, now: Instant) -> Option<i64> {
        if self.state == State::Starting {
            return None;
        }
        let set_aside = match blame {
            Blame::RowsInFlight => self.blame_rows_in_flight(),
            Blame::NoRow => None,
        };
        self.rows = OpenRows::after(self.rows.position());
        self.reads = Reads::new(now);
        self.set_aside.forget_fetched();
        self.writes.save_at_once(now);
        set_aside
    }

    fn blame_rows_in_flight(&mut self) -> Option<i64> {
        let in_flight = self.rows.in_flight()?;
        let mut probe = Probe {
            last_suspect: *in_flight.end(),
            blamed: *in_flight.start(),
            repeats: 0,
        };
        if let State::Probing(earlier) = self.state {
            probe.last_suspect = earlier.last_suspect;
            if earlier.blamed == probe.blamed {
                probe.repeats = earlier.repeats + 1;
            }
        }
        self.state = State::Probing(probe);
        if probe.repeats < MOST_REPEATS {
            return None;
        }
        self.refused(probe.blamed)
    }

    fn end_probe_if_passed(&mut self) {
        if let State::Probing(probe) = self.state
            && self.rows.position() >= probe.last_suspect
        {
            self.state = State::Streaming;
        }
    }
}
