//! Lines as a gateway sees them, with a meter that has one register.

mod calls;
mod faults;
mod transports;

use std::time::Duration;

use jiff::civil::{DateTime, date};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::UdpSocket;

use crate::simulator::meter::{ExpectedLive, ExpectedRecord, SimMeter};
use crate::simulator::{Clock, Meter, Setup};

/// The KARAT manual's exchange for the model number, 3.1.2.
const REQUEST: [u8; 8] = [0x01, 0x03, 0x07, 0x08, 0x00, 0x01, 0x04, 0xBC];
const REPLY: [u8; 7] = [0x01, 0x03, 0x02, 0xD5, 0x00, 0xE6, 0xD4];

/// Only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(30);

struct OneRegister {
    address: u8,
    reads: u64,
}

impl SimMeter for OneRegister {
    fn answer(&mut self, address: u8, pdu: &[u8], _: DateTime) -> Option<(u8, Vec<u8>)> {
        if address != self.address && address != 0 {
            return None;
        }
        if pdu != &REQUEST[1..6] {
            return Some((self.address, vec![pdu[0] | 0x80, 3]));
        }
        self.reads += 1;
        Some((self.address, REPLY[1..5].to_vec()))
    }

    fn set(&mut self, key: &str, _: &str, _: DateTime) -> Result<(), String> {
        Err(format!("unknown key {key}"))
    }

    fn live(&mut self, _: DateTime) -> ExpectedLive {
        ExpectedLive::default()
    }

    fn records(&mut self, _: &str, _: DateTime) -> Vec<ExpectedRecord> {
        Vec::new()
    }

    fn events(&mut self, _: DateTime) -> Vec<Option<DateTime>> {
        Vec::new()
    }

    /// Shows whether a request was acted on.
    fn changes(&self) -> u64 {
        self.reads
    }
}

fn setup(address: u8) -> (Setup, Clock) {
    let now = date(2026, 1, 15).at(12, 30, 0, 0);
    (
        Setup {
            address,
            serial: 5,
            now,
            history_hours: Some(48),
            options: [].into(),
        },
        Clock::new(now, 0.0),
    )
}

fn meter(address: u8) -> Meter {
    let (setup, clock) = setup(address);
    Meter::with_logic(
        "test",
        &setup,
        &clock,
        Box::new(OneRegister { address, reads: 0 }),
    )
}

async fn read(port: &mut (impl AsyncRead + Unpin), count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    tokio::time::timeout(PATIENCE, port.read_exact(&mut bytes))
        .await
        .unwrap()
        .unwrap();
    bytes
}

async fn receive(socket: &UdpSocket) -> (Vec<u8>, std::net::SocketAddr) {
    let mut buffer = [0; 1500];
    let (count, peer) = tokio::time::timeout(PATIENCE, socket.recv_from(&mut buffer))
        .await
        .unwrap()
        .unwrap();
    (buffer[..count].to_vec(), peer)
}

async fn until(condition: impl Fn() -> bool) {
    let wait = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    tokio::time::timeout(PATIENCE, wait).await.unwrap();
}

#[test]
fn silent_and_refusing_meters_count_their_own_requests_and_do_not_act() {
    let meter = meter(1);
    meter.set("exception", "0x84").unwrap();
    assert_eq!(meter.answer(1, &REQUEST[1..6]), Some((1, vec![0x83, 132])));
    assert_eq!(meter.answer(2, &REQUEST[1..6]), None);
    meter.set("silent", "true").unwrap();
    assert_eq!(meter.answer(1, &REQUEST[1..6]), None);
    assert_eq!((meter.requests(), meter.changes()), (2, 0));
}

#[test]
fn every_family_refuses_on_demand_but_only_its_own_requests() {
    let (setup, clock) = setup(1);
    for driver in crate::simulator::DRIVERS {
        let meter = Meter::new(driver, &setup, &clock).unwrap();
        meter.set("exception", "6").unwrap();
        assert_eq!(
            meter.answer(1, &REQUEST[1..6]),
            Some((1, vec![0x83, 6])),
            "{driver}"
        );
        assert_eq!(meter.answer(2, &REQUEST[1..6]), None, "{driver}");
    }
}
