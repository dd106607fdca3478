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

// How one attempt at a request ended.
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
    /// In the order of `Outcome::ALL`.
    pub requests: [u64; Outcome::ALL.len()],
    /// Replies by latency; the last count is for those beyond every bound.
    pub latencies: [u64; LATENCY_BOUNDS.len() + 1],
    pub latency_sum: Duration,
    /// The time spent on requests, answered or not.
    pub busy: Duration,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    /// Sound frames that no request explains.
    pub unasked_frames: u64,
    /// In the order of `Rejection::ALL`.
    pub rejections: [u64; Rejection::ALL.len()],
    pub callers: BTreeMap<String, Arc<CallerStats>>,
    /// The most recent last.
    pub unknown_callers: VecDeque<UnknownCaller>,
    /// The most recent last.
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

impl UnknownCaller {
    /// Those that say nothing are told apart by their hosts.
    fn is(&self, identity: &str, address: SocketAddr) -> bool {
        self.identity == identity && (!identity.is_empty() || self.address.ip() == address.ip())
    }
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
            let bucket = LATENCY_BOUNDS.partition_point(|bound| *bound < took.as_secs_f64());
            figures.latencies[bucket] += 1;
            figures.latency_sum += took;
        }
    }

    pub(super) fn keep_frame(&self, direction: Direction, frame: &[u8], secret: bool) {
        let frames = &mut self.figures().frames;
        let mut start = Vec::new();
        if frames.len() == FRAMES_KEPT {
            // The buffer of the oldest is used again, so that a poll allocates nothing here.
            start = std::mem::take(&mut frames[0].start);
            start.clear();
            frames.pop_front();
        }
        if !secret {
            start.extend(frame.iter().take(FRAME_BYTES_KEPT));
        }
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

    /// A caller that is listed already keeps its counts.
    pub(super) fn list_known_caller(&self, identity: String) -> Arc<CallerStats> {
        let mut figures = self.figures();
        let unknown_callers = &mut figures.unknown_callers;
        unknown_callers.retain(|unknown| unknown.identity != identity);
        figures.callers.entry(identity).or_default().clone()
    }

    /// Lists a caller for the operator. Returns how often it has called while it was listed, this
    /// call included.
    pub(super) fn list_unknown_caller(&self, identity: String, address: SocketAddr) -> u64 {
        let callers = &mut self.figures().unknown_callers;
        let mut calls = 1;
        let listed_at = callers
            .iter()
            .position(|caller| caller.is(&identity, address));
        if let Some(index) = listed_at {
            calls += callers[index].calls;
            callers.remove(index);
        }
        if callers.len() == limits::UNKNOWN_CALLERS {
            callers.pop_front();
        }
        callers.push_back(UnknownCaller {
            identity,
            address,
            last_seen: Timestamp::now(),
            calls,
        });
        calls
    }
}

/// Counts bytes for a link and, on a call, for the caller who pays for them.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub link: Arc<LinkStats>,
    pub caller: Option<Arc<CallerStats>>,
}

impl Tally {
    pub fn of_link(link: &Arc<LinkStats>) -> Self {
        Self {
            link: link.clone(),
            caller: None,
        }
    }

    pub fn called_from(&self, peer: SocketAddr) {
        if let Some(caller) = &self.caller {
            caller.calls.fetch_add(1, Relaxed);
            *caller.last_call.lock() = Some((Timestamp::now(), peer));
        }
    }

    pub fn sent(&self, bytes: usize) {
        self.link.figures().bytes_sent += bytes as u64;
        if let Some(caller) = &self.caller {
            caller.bytes_sent.fetch_add(bytes as u64, Relaxed);
        }
    }

    pub fn received(&self, bytes: usize) {
        self.link.figures().bytes_received += bytes as u64;
        if let Some(caller) = &self.caller {
            caller.bytes_received.fetch_add(bytes as u64, Relaxed);
        }
    }
}
