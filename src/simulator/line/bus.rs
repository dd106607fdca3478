//! The meters of a line, and what all its connections share.

use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::counters::{Calls, Traffic};
use super::faults::Faults;
use super::noise::Noise;
use super::pacing::Pacing;
use crate::simulator::Meter;

pub struct Bus {
    state: Mutex<BusState>,
    stopped: CancellationToken,
}

pub struct BusState {
    pub meters: Vec<Meter>,
    pub faults: Faults,
    pub noise: Noise,
    pub pacing: Pacing,
    pub traffic: Traffic,
    pub calls: Calls,
}

impl Bus {
    pub fn new(meters: Vec<Meter>, faults: Faults) -> Arc<Self> {
        let state = BusState {
            meters,
            noise: Noise::new(faults.seed),
            faults,
            pacing: Pacing::default(),
            traffic: Traffic::default(),
            calls: Calls::default(),
        };
        Arc::new(Self {
            state: Mutex::new(state),
            stopped: CancellationToken::new(),
        })
    }

    pub fn lock(&self) -> MutexGuard<'_, BusState> {
        self.state.lock()
    }

    /// Runs `task` until the line stops.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(self.stopped.clone().run_until_cancelled_owned(task));
    }

    pub fn stop(&self) {
        self.stopped.cancel();
    }
}

impl BusState {
    pub fn set_faults(&mut self, faults: Faults) {
        self.noise = Noise::new(faults.seed);
        self.faults = faults;
        // A long delay that was lifted must not keep the wire busy.
        self.pacing.free_by(Instant::now());
    }

    /// Notes that bytes which were due at `due` have left.
    pub fn note_sent(&mut self, byte_count: usize, due: Instant) {
        self.traffic.bytes_out += byte_count as u64;
        self.pacing.note_departure(&self.faults, due);
    }
}
