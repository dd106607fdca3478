//! Keeps room for a new client: when the server is full, the one that has been idle longest goes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Weak};
use std::task::Waker;

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;

use crate::live::{Health, Live};

pub struct Clients {
    seats: Mutex<Vec<Weak<Seat>>>,
    most: usize,
    live: Arc<Live>,
}

pub struct Seat {
    /// The number of its last request among all that were served; 0 before its first.
    last_request: AtomicU64,
    evicted: AtomicBool,
    waker: AtomicWaker,
    live: Arc<Live>,
}

impl Clients {
    pub fn new(most: usize, live: Arc<Live>) -> Self {
        Self {
            seats: Mutex::default(),
            most,
            live,
        }
    }

    pub fn admit(&self) -> Arc<Seat> {
        let mut seats = self.seats.lock();
        seats.retain(|seat| {
            seat.upgrade()
                .is_some_and(|seat| !seat.evicted.load(Relaxed))
        });
        if seats.len() >= self.most
            && let Some(idlest) = seats
                .iter()
                .filter_map(Weak::upgrade)
                .min_by_key(|seat| seat.last_request.load(Relaxed))
        {
            idlest.evicted.store(true, Relaxed);
            idlest.waker.wake();
            self.live
                .health
                .modbus_dropped_clients
                .fetch_add(1, Relaxed);
        }
        self.live.health.modbus_clients.fetch_add(1, Relaxed);
        let seat = Arc::new(Seat {
            last_request: 0.into(),
            evicted: false.into(),
            waker: AtomicWaker::new(),
            live: self.live.clone(),
        });
        seats.push(Arc::downgrade(&seat));
        seat
    }
}

impl Seat {
    pub fn health(&self) -> &Health {
        &self.live.health
    }

    pub fn count_request(&self) {
        self.last_request.store(
            self.health().modbus_requests.fetch_add(1, Relaxed) + 1,
            Relaxed,
        );
    }

    /// If not yet, `waker` is woken when it is.
    pub fn is_evicted(&self, waker: &Waker) -> bool {
        self.waker.register(waker);
        self.evicted.load(Relaxed)
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.health().modbus_clients.fetch_sub(1, Relaxed);
    }
}
