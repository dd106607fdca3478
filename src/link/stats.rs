//! What a link has done, for metrics and the links page.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use jiff::Timestamp;
use parking_lot::{Mutex, MutexGuard};

use super::limits;
use crate::model::names::named;
use crate::wire::transcript::Direction;

named! {
    pub enum Outcome {
        Ok = "ok",
        Refused = "refused",
        Timeout = "timeout",
        Damaged = "damaged",
        LinkDown = "link_down",
    }
}

named! {
    /// Why a caller was turned away.
    pub enum Rejection {
        Unknown = "unknown",
        Silent = "silent",
        NotAllowed = "not_allowed",
        Oversized = "oversized",
        Malformed = "malformed",
        TooMany = "too_many",
    }
}

/// Upper bounds of the latency histogram, in seconds.
pub const LATENCY_BOUNDS: [f64; 7] = [0.02, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0];
const FRAMES_KEPT: usize = 12;
const FRAME_BYTES_KEPT: usize = 64;

#[derive(Debug, Default)]
pub struct LinkStats(Mutex<Figures>);

#[derive(Debug, Default)]
pub struct Figures {
    /// Why the link is down, if it is.
    pub fault: Option<String>,
    pub requests: [u64; Outcome::ALL.len()],
    /// Replies by latency; the last count is for those beyond every bound.
    pub latencies: [u64; LATENCY_BOUNDS.len() + 1],
    pub latency_sum: Duration,
    pub busy: Duration,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub rejections: [u64; Rejection::ALL.len()],
    pub callers: BTreeMap<String, Arc<CallerStats>>,
    /// The most recent last.
    pub unknown_callers: VecDeque<UnknownCaller>,
    pub frames: VecDeque<SeenFrame>,
}

#[derive(Debug, Default)]
pub struct CallerStats {
    pub calls: AtomicU64,
    pub bytes_sent: AtomicU64,
    pub bytes_received: AtomicU64,
    pub last_call: Mutex<Option<(Timestamp, SocketAddr)>>,
}

#[derive(Clone, Debug)]
pub struct UnknownCaller {
    /// Empty for one that said nothing.
    pub identity: String,
    pub address: SocketAddr,
    pub last_seen: Timestamp,
    pub calls: u64,
}

#[derive(Debug)]
pub struct SeenFrame {
    pub time: Timestamp,
    pub direction: Direction,
    /// Its first bytes; none of a frame that holds a password.
    pub start: Vec<u8>,
    pub length: usize,
}

impl LinkStats {
    pub fn figures(&self) -> MutexGuard<'_, Figures> {
        self.0.lock()
    }

    pub(super) fn count(&self, outcome: Outcome, took: Duration) {
        let mut figures = self.figures();
        figures.requests[outcome as usize] += 1;
        figures.busy += took;
        if matches!(outcome, Outcome::Ok | Outcome::Refused) {
            figures.latencies
                [LATENCY_BOUNDS.partition_point(|bound| *bound < took.as_secs_f64())] += 1;
            figures.latency_sum += took;
        }
    }

    pub(super) fn saw(&self, direction: Direction, frame: &[u8], secret: bool) {
        let frames = &mut self.figures().frames;
        let oldest = if frames.len() < FRAMES_KEPT {
            None
        } else {
            frames.pop_front()
        };
        let mut start = oldest.map(|frame| frame.start).unwrap_or_default();
        start.clear();
        start.extend(frame.iter().take(if secret { 0 } else { FRAME_BYTES_KEPT }));
        frames.push_back(SeenFrame {
            time: Timestamp::now(),
            direction,
            start,
            length: frame.len(),
        });
    }

    pub(super) fn reject(&self, why: Rejection) {
        self.figures().rejections[why as usize] += 1;
    }

    /// Lists a caller for the operator. True if it was not listed before.
    pub(super) fn remember(&self, identity: String, address: SocketAddr) -> bool {
        let callers = &mut self.figures().unknown_callers;
        let same = |known: &UnknownCaller| {
            known.identity == identity
                && (!identity.is_empty() || known.address.ip() == address.ip())
        };
        let earlier = callers
            .iter()
            .position(same)
            .and_then(|at| callers.remove(at));
        if callers.len() == limits::UNKNOWN_CALLERS {
            callers.pop_front();
        }
        let calls = earlier.as_ref().map_or(0, |caller| caller.calls) + 1;
        callers.push_back(UnknownCaller {
            identity,
            address,
            last_seen: Timestamp::now(),
            calls,
        });
        earlier.is_none()
    }
}

/// Counts bytes for a link and, on a call, for the caller who pays for them.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub link: Arc<LinkStats>,
    pub caller: Option<Arc<CallerStats>>,
}

impl Tally {
    pub fn sent(&self, bytes: usize) {
        self.link.figures().bytes_sent += bytes as u64;
        self.caller
            .iter()
            .for_each(|caller| _ = caller.bytes_sent.fetch_add(bytes as u64, Relaxed));
    }

    pub fn received(&self, bytes: usize) {
        self.link.figures().bytes_received += bytes as u64;
        self.caller
            .iter()
            .for_each(|caller| _ = caller.bytes_received.fetch_add(bytes as u64, Relaxed));
    }
}
