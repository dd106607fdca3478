//! A UDP socket behind a network that delays, loses, repeats and reorders.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::UdpSocket;
use tokio::time::Instant;

use super::bus::{Bus, BusState};
use super::pacing::wait_for;

/// How long a reordered datagram waits for another to overtake it.
const LONGEST_HOLD: Duration = Duration::from_secs(5);
/// With this many datagrams on their way, further ones are lost.
const MOST_UNDER_WAY: usize = 4096;
const LONGEST_DATAGRAM: usize = 1500;

#[derive(Clone)]
pub struct Datagram {
    pub peer: SocketAddr,
    pub bytes: Vec<u8>,
}

/// A datagram that has crossed the network.
pub struct Arrival {
    pub datagram: Datagram,
    pub due: Instant,
}

pub struct DatagramSocket {
    socket: UdpSocket,
    bus: Arc<Bus>,
    inbound: Route,
    outbound: Route,
}

impl DatagramSocket {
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
        self.outbound.enter(datagram, at, &mut self.bus.lock());
    }

    /// It can be cancelled without losing a datagram that came in.
    pub async fn receive(&mut self) -> Arrival {
        let mut buffer = [0; LONGEST_DATAGRAM];
        loop {
            self.send_what_is_due().await;
            if let Some(arrival) = self.inbound.take_arrived() {
                return arrival;
            }
            let deadlines = [self.inbound.next_due(), self.outbound.next_due()];
            let next_due = deadlines.into_iter().flatten().min();
            tokio::select! {
                received = self.socket.recv_from(&mut buffer) => {
                    // An error tells of a datagram that was lost, as any may be.
                    if let Ok((count, peer)) = received {
                        self.take_in(&buffer[..count], peer);
                    }
                }
                () = wait_for(next_due) => {}
            }
        }
    }

    async fn send_what_is_due(&mut self) {
        while let Some(Arrival { datagram, due }) = self.outbound.take_arrived() {
            self.bus.lock().note_sent(datagram.bytes.len(), due);
            // A gateway that is not there is one more way to lose a datagram.
            let _ = self.socket.send_to(&datagram.bytes, datagram.peer).await;
        }
    }

    fn take_in(&mut self, bytes: &[u8], peer: SocketAddr) {
        let mut state = self.bus.lock();
        state.traffic.bytes_in += bytes.len() as u64;
        let bytes = bytes.to_vec();
        let datagram = Datagram { peer, bytes };
        self.inbound.enter(datagram, Instant::now(), &mut state);
    }
}

/// A datagram's place in the order of arrival.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    due: Instant,
    /// Keeps the order of those that arrive together.
    number: u64,
}

/// One direction of the network.
#[derive(Default)]
struct Route {
    under_way: BTreeMap<Position, Datagram>,
    /// Those that wait to be overtaken, or did until their hold ran out.
    held: Vec<Position>,
    last_number: u64,
}

impl Route {
    fn enter(&mut self, datagram: Datagram, at: Instant, state: &mut BusState) {
        let faults = &state.faults;
        let is_lost = faults.mute || state.noise.happens(faults.loss);
        if is_lost || self.under_way.len() >= MOST_UNDER_WAY {
            return;
        }
        let due = at + faults.one_way_latency();
        let overtaken = self.take_held();
        let is_repeated = state.noise.happens(faults.repeat);
        let copies = if is_repeated { 2 } else { 1 };
        for _ in 0..copies {
            // Only one is held at a time, so that even at a probability of 1 the next overtakes it.
            let is_held = overtaken.is_empty() && state.noise.happens(faults.reorder);
            if is_held {
                let position = self.insert(datagram.clone(), due + LONGEST_HOLD);
                self.held.push(position);
            } else {
                self.insert(datagram.clone(), due);
            }
        }
        for datagram in overtaken {
            self.insert(datagram, due);
        }
    }

    fn take_held(&mut self) -> Vec<Datagram> {
        let mut datagrams = Vec::new();
        for position in self.held.drain(..) {
            if let Some(datagram) = self.under_way.remove(&position) {
                datagrams.push(datagram);
            }
        }
        datagrams
    }

    fn insert(&mut self, datagram: Datagram, due: Instant) -> Position {
        self.last_number += 1;
        let position = Position {
            due,
            number: self.last_number,
        };
        self.under_way.insert(position, datagram);
        position
    }

    fn next_due(&self) -> Option<Instant> {
        let (first, _) = self.under_way.first_key_value()?;
        Some(first.due)
    }

    fn take_arrived(&mut self) -> Option<Arrival> {
        let due = self.next_due()?;
        if due > Instant::now() {
            return None;
        }
        let (_, datagram) = self.under_way.pop_first()?;
        Some(Arrival { datagram, due })
    }
}
