//! A meter that has one register, a caller, and reads that cannot hang.

use std::net::SocketAddr;
use std::time::Duration;

use jiff::civil::{DateTime, date};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::UdpSocket;
use tokio::time::{sleep, timeout};

use crate::simulator::meter::{ExpectedLive, ExpectedRecord, SimMeter};
use crate::simulator::{Caller, Clock, Meter, Setup};

/// The KARAT manual's exchange for the model number, 3.1.2.
pub const REQUEST: [u8; 8] = [0x01, 0x03, 0x07, 0x08, 0x00, 0x01, 0x04, 0xBC];
pub const REPLY: [u8; 7] = [0x01, 0x03, 0x02, 0xD5, 0x00, 0xE6, 0xD4];
pub const REQUEST_PDU: &[u8] = &[0x03, 0x07, 0x08, 0x00, 0x01];
const REPLY_PDU: &[u8] = &[0x03, 0x02, 0xD5, 0x00];

/// Only keeps a broken test from hanging.
pub const PATIENCE: Duration = Duration::from_secs(30);

const NOW: DateTime = date(2026, 1, 15).at(12, 30, 0, 0);

struct OneRegister {
    address: u8,
    reads: u64,
}

impl SimMeter for OneRegister {
    fn answer(&mut self, address: u8, pdu: &[u8], _: DateTime) -> Option<(u8, Vec<u8>)> {
        if address != self.address && address != 0 {
            return None;
        }
        if pdu != REQUEST_PDU {
            return Some((self.address, vec![pdu[0] | 0x80, 3]));
        }
        self.reads += 1;
        Some((self.address, REPLY_PDU.to_vec()))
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

pub fn setup(address: u8) -> Setup {
    Setup {
        address,
        serial: 5,
        now: NOW,
        history_hours: Some(48),
        options: [].into(),
    }
}

pub fn frozen_clock() -> Clock {
    Clock::new(NOW, 0.0)
}

pub fn meter(address: u8) -> Meter {
    let logic = Box::new(OneRegister { address, reads: 0 });
    Meter::with_logic("test", &setup(address), &frozen_clock(), logic)
}

pub async fn read(port: &mut (impl AsyncRead + Unpin), count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    in_time(port.read_exact(&mut bytes)).await.unwrap();
    bytes
}

pub struct Received {
    pub bytes: Vec<u8>,
    pub sender: SocketAddr,
}

pub async fn receive(socket: &UdpSocket) -> Received {
    let mut buffer = [0; 1500];
    let (count, sender) = in_time(socket.recv_from(&mut buffer)).await.unwrap();
    let bytes = buffer[..count].to_vec();
    Received { bytes, sender }
}

pub async fn until(condition: impl Fn() -> bool) {
    let wait = async {
        while !condition() {
            sleep(Duration::from_millis(1)).await;
        }
    };
    in_time(wait).await;
}

pub async fn in_time<T>(future: impl Future<Output = T>) -> T {
    timeout(PATIENCE, future).await.unwrap()
}

/// It neither calls again nor repeats itself within a test.
pub fn school() -> Caller {
    const NEVER: Duration = Duration::from_secs(3600);
    Caller {
        identity: "SCHOOL7".into(),
        every: NEVER,
        repeat_after: NEVER,
        ..Caller::default()
    }
}
