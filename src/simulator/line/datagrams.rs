//! A UDP socket behind a network that delays, loses, repeats and reorders.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::UdpSocket;
use tokio::time::Instant;

use super::bus::Bus;
use super::stream::wait_for;

/// How long a reordered datagram waits for another to overtake it.
const LONGEST_HOLD: Duration = Duration::from_secs(5);
/// With this many datagrams on their way, further ones are lost.
const MOST_UNDER_WAY: usize = 4096;

#[derive(Clone)]
pub struct Datagram {
    pub peer: SocketAddr,
    pub bytes: Vec<u8>,
}

pub struct Datagrams {
    socket: UdpSocket,
    bus: Arc<Bus>,
    inbound: Route,
    outbound: Route,
}

impl Datagrams {
    pub fn new(socket: UdpSocket, bus: &Arc<Bus>) -> Self {
        Self {
            socket,
            bus: bus.clone(),
            inbound: Route::default(),
            outbound: Route::default(),
        }
    }

    /// Only queues: datagrams leave while `receive` is awaited.
    pub fn send(&mut self, datagram: Datagram, at: Instant) {
        self.outbound.enter(datagram, at, &self.bus);
    }

    /// The next datagram and when it was due. It can be cancelled without losing one that came in.
    pub async fn receive(&mut self) -> (Datagram, Instant) {
        let mut buffer = [0; 1500];
        loop {
            while let Some((datagram, due)) = self.outbound.arrived() {
                self.bus.lock().sent(datagram.bytes.len(), due);
                // A gateway that is not there is one more way to lose a datagram.
                self.socket
                    .send_to(&datagram.bytes, datagram.peer)
                    .await
                    .ok();
            }
            if let Some(arrival) = self.inbound.arrived() {
                return arrival;
            }
            let due = self
                .inbound
                .next_due()
                .into_iter()
                .chain(self.outbound.next_due())
                .min();
            tokio::select! {
                received = self.socket.recv_from(&mut buffer) => if let Ok((count, peer)) = received {
                    self.bus.lock().traffic.bytes_in += count as u64;
                    let bytes = buffer.get(..count).unwrap_or_default().to_vec();
                    self.inbound.enter(Datagram { peer, bytes }, Instant::now(), &self.bus);
                },
                () = wait_for(due) => {}
            }
        }
    }
}

/// When a datagram arrives, and a running number to keep the order of those that arrive together.
type Slot = (Instant, u64);

/// One direction of the network.
#[derive(Default)]
struct Route {
    under_way: BTreeMap<Slot, Datagram>,
    held: Vec<Slot>,
    count: u64,
}

impl Route {
    fn enter(&mut self, datagram: Datagram, at: Instant, bus: &Bus) {
        let state = &mut *bus.lock();
        if state.faults.mute
            || state.dice.roll(state.faults.loss)
            || self.under_way.len() >= MOST_UNDER_WAY
        {
            return;
        }
        let due = at + state.faults.latency / 2;
        // Only one is held at a time, so that even at a probability of 1 the next overtakes it.
        self.held.retain(|slot| self.under_way.contains_key(slot));
        let overtaken: Vec<_> = self
            .held
            .drain(..)
            .filter_map(|slot| self.under_way.remove(&slot))
            .collect();
        for _ in 0..=u8::from(state.dice.roll(state.faults.repeat)) {
            if overtaken.is_empty() && state.dice.roll(state.faults.reorder) {
                let slot = self.insert(datagram.clone(), due + LONGEST_HOLD);
                self.held.push(slot);
            } else {
                self.insert(datagram.clone(), due);
            }
        }
        for datagram in overtaken {
            self.insert(datagram, due);
        }
    }

    fn insert(&mut self, datagram: Datagram, due: Instant) -> Slot {
        self.count += 1;
        self.under_way.insert((due, self.count), datagram);
        (due, self.count)
    }

    fn next_due(&self) -> Option<Instant> {
        self.under_way.first_key_value().map(|((due, _), _)| *due)
    }

    fn arrived(&mut self) -> Option<(Datagram, Instant)> {
        let ((due, _), datagram) = self
            .under_way
            .first_entry()
            .filter(|first| first.key().0 <= Instant::now())?
            .remove_entry();
        Some((datagram, due))
    }
}
