//! Keeps room for a new client: when the server is full, the one that has been idle longest goes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Weak};
use std::task::Waker;

use futures_util::task::AtomicWaker;
use parking_lot::Mutex;

use crate::live::{Health, Live};

/// The clients of one port.
pub struct Clients {
    /// Each is owned by its connection, and ends with it.
    admitted: Mutex<Vec<Weak<Client>>>,
    max_clients: usize,
    live: Arc<Live>,
}

impl Clients {
    pub fn new(max_clients: usize, live: Arc<Live>) -> Self {
        Self {
            admitted: Mutex::default(),
            max_clients,
            live,
        }
    }

    pub fn admit(&self) -> Arc<Client> {
        let mut admitted = self.admitted.lock();
        admitted.retain(is_served);
        if admitted.len() >= self.max_clients
            && let Some(idlest) = idlest(&admitted)
        {
            idlest.evict();
        }
        let client = Arc::new(Client::new(self.live.clone()));
        admitted.push(Arc::downgrade(&client));
        client
    }
}

fn is_served(client: &Weak<Client>) -> bool {
    client.upgrade().is_some_and(|client| !client.is_evicted())
}

fn idlest(clients: &[Weak<Client>]) -> Option<Arc<Client>> {
    clients
        .iter()
        .filter_map(Weak::upgrade)
        .min_by_key(|client| client.last_request.load(Relaxed))
}

/// One connected client. It counts in `modbus_clients` for as long as it exists.
pub struct Client {
    /// The number of its last request among all that were served; 0 before its first.
    last_request: AtomicU64,
    evicted: AtomicBool,
    waker: AtomicWaker,
    live: Arc<Live>,
}

impl Client {
    fn new(live: Arc<Live>) -> Self {
        live.health.modbus_clients.fetch_add(1, Relaxed);
        Self {
            last_request: AtomicU64::new(0),
            evicted: AtomicBool::new(false),
            waker: AtomicWaker::new(),
            live,
        }
    }

    pub fn count_request(&self) {
        let earlier_requests = self.health().modbus_requests.fetch_add(1, Relaxed);
        self.last_request.store(earlier_requests + 1, Relaxed);
    }

    pub fn count_exception(&self) {
        self.health().modbus_exceptions.fetch_add(1, Relaxed);
    }

    /// It must come before [`Self::is_evicted`], or an eviction between the two is missed.
    pub fn wake_on_eviction(&self, waker: &Waker) {
        self.waker.register(waker);
    }

    pub fn is_evicted(&self) -> bool {
        self.evicted.load(Relaxed)
    }

    fn evict(&self) {
        self.evicted.store(true, Relaxed);
        self.waker.wake();
        self.health().modbus_dropped_clients.fetch_add(1, Relaxed);
    }

    fn health(&self) -> &Health {
        &self.live.health
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.health().modbus_clients.fetch_sub(1, Relaxed);
    }
}
