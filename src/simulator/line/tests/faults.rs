//! Faults on a stream, in paused time.

use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::{Instant, sleep, timeout};

use super::support::{PATIENCE, REPLY, REQUEST, meter, read};
use crate::simulator::line::bus::Bus;
use crate::simulator::line::framing::{Frame, Framing};
use crate::simulator::line::stream::{ByteStream, ModemBytes, Session};
use crate::simulator::{Faults, Meter};
use crate::wire::checksum::sealed;

impl ByteStream for DuplexStream {}

struct Gateway {
    port: DuplexStream,
    bus: Arc<Bus>,
}

/// What came back for a request.
#[derive(Default)]
struct Answer {
    pieces: Vec<Vec<u8>>,
    /// For each piece, the milliseconds since the request.
    times: Vec<u128>,
}

impl Gateway {
    fn new(framing: Framing, meters: Vec<Meter>, faults: &str) -> Self {
        let (port, mut far_end) = tokio::io::duplex(4096);
        let bus = Bus::new(meters, faults.parse().unwrap());
        let tasks_bus = bus.clone();
        bus.spawn(async move {
            let no_modem = ModemBytes::default();
            let session = Session::new(&tasks_bus, framing, &no_modem);
            session.run(&mut far_end).await;
        });
        Self { port, bus }
    }

    fn rtu(faults: &str) -> Self {
        Self::new(Framing::Rtu, vec![meter(1)], faults)
    }

    /// Listens until the line is closed or has long been silent.
    async fn ask(&mut self, request: &[u8]) -> Answer {
        let start = Instant::now();
        self.port.write_all(request).await.unwrap();
        let mut answer = Answer::default();
        let mut buffer = [0; 256];
        while let Ok(Ok(count @ 1..)) = timeout(PATIENCE, self.port.read(&mut buffer)).await {
            answer.pieces.push(buffer[..count].to_vec());
            answer.times.push(start.elapsed().as_millis());
        }
        answer
    }

    async fn bytes(&mut self, request: &[u8]) -> Vec<u8> {
        self.ask(request).await.pieces.concat()
    }

    /// Returns as soon as a whole reply is in.
    async fn poll(&mut self) {
        self.port.write_all(&REQUEST).await.unwrap();
        read(&mut self.port, REPLY.len()).await;
    }
}

#[tokio::test(start_paused = true)]
async fn perfect_line_answers_at_once() {
    let answer = Gateway::rtu("").ask(&REQUEST).await;
    assert_eq!(answer.pieces, [REPLY]);
    assert_eq!(answer.times, [0]);
}

#[tokio::test(start_paused = true)]
async fn request_of_a_wrong_length_is_ended_by_silence() {
    let answer = Gateway::rtu("").ask(&sealed(vec![1, 3, 7])).await;
    assert_eq!(answer.pieces, [sealed(vec![1, 0x83, 3])]);
    assert_eq!(answer.times, [50]);
}

#[tokio::test(start_paused = true)]
async fn meter_acts_when_its_reply_is_lost_but_not_when_the_request_is() {
    for (faults, acted) in [
        ("drop=1", 1),
        ("disconnect=1", 1),
        ("drop_request=1", 0),
        ("mute=true", 0),
    ] {
        let meter = meter(1);
        let mut gateway = Gateway::new(Framing::Rtu, vec![meter.clone()], faults);
        assert!(gateway.ask(&REQUEST).await.pieces.is_empty(), "{faults}");
        assert_eq!(meter.changes(), acted, "{faults}");
    }
}

/// Which of forty requests are answered.
async fn answered_with_seed(seed: u64) -> Vec<bool> {
    let mut gateway = Gateway::rtu(&format!("drop=0.5,seed={seed}"));
    let mut answered = Vec::new();
    for _ in 0..40 {
        answered.push(gateway.bytes(&REQUEST).await == REPLY);
    }
    answered
}

#[tokio::test(start_paused = true)]
async fn same_seed_loses_the_same_replies() {
    let first = answered_with_seed(1).await;
    assert_eq!(answered_with_seed(1).await, first);
    assert_ne!(answered_with_seed(2).await, first);
}

#[tokio::test(start_paused = true)]
async fn corrupted_and_colliding_replies_fail_their_crc() {
    let mut noisy = Gateway::rtu("corrupt=1");
    let mut crowded = Gateway::new(Framing::Rtu, vec![meter(1), meter(2)], "");
    let broadcast = sealed(vec![0, 3, 7, 8, 0, 1]);
    for _ in 0..20 {
        let corrupted = noisy.bytes(&REQUEST).await;
        let collided = crowded.bytes(&broadcast).await;
        for reply in [corrupted, collided] {
            assert_eq!(reply.len(), REPLY.len());
            assert_eq!(Frame::from_rtu(&reply), None);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn modbus_tcp_never_delivers_a_corrupted_reply() {
    let mut gateway = Gateway::new(Framing::Mbap, vec![meter(1)], "corrupt=1,echo,stray");
    let request = [0, 9, 0, 0, 0, 6, 1, 3, 7, 8, 0, 1];
    assert!(gateway.ask(&request).await.pieces.is_empty());
}

#[tokio::test(start_paused = true)]
async fn late_reply_comes_before_the_next_requests_reply() {
    let mut gateway = Gateway::rtu("late=1:1500ms");
    gateway.port.write_all(&REQUEST).await.unwrap();
    sleep(Duration::from_secs(1)).await;
    gateway.bus.lock().set_faults(Faults::default());
    let answer = gateway.ask(&sealed(vec![1, 0x11])).await;
    let both_replies = [&REPLY[..], &sealed(vec![1, 0x91, 3])].concat();
    assert_eq!(answer.pieces, [both_replies]);
    assert_eq!(answer.times, [500]);
}

#[tokio::test(start_paused = true)]
async fn foreign_frame_is_valid_and_carries_other_data() {
    let bytes = Gateway::rtu("foreign=1").bytes(&REQUEST).await;
    let foreign = Frame::from_rtu(&bytes[..7]).unwrap();
    assert_ne!(foreign.address, 1);
    assert_eq!(foreign.pdu[..2], [3, 2]);
    assert_ne!(foreign.pdu[2..], REPLY[3..5]);
    assert_eq!(bytes[7..], REPLY);
}

#[tokio::test(start_paused = true)]
async fn echo_comes_whole_split_or_joined_and_also_without_a_reply() {
    let joined = [&REQUEST[..], &REPLY].concat();
    for (faults, expected) in [
        ("echo=whole", vec![&REQUEST[..], &REPLY]),
        ("echo=split", vec![&REQUEST[..4], &REQUEST[4..], &REPLY]),
        ("echo=joined", vec![&joined]),
        ("echo=joined,drop=1", vec![&REQUEST]),
    ] {
        let answer = Gateway::rtu(faults).ask(&REQUEST).await;
        assert_eq!(answer.pieces, expected, "{faults}");
    }
}

#[tokio::test(start_paused = true)]
async fn stray_bytes_leave_the_frame_whole() {
    let mut gateway = Gateway::rtu("stray=1");
    for _ in 0..20 {
        let mut bytes = gateway.bytes(&REQUEST).await;
        let start = bytes.windows(7).position(|window| window == REPLY).unwrap();
        bytes.drain(start..start + 7);
        assert!(!bytes.is_empty());
        assert!(bytes.iter().all(|byte| [0x00, 0xFF].contains(byte)));
    }
}

#[tokio::test(start_paused = true)]
async fn split_reply_pauses_between_its_pieces() {
    let answer = Gateway::rtu("split=1:300ms").ask(&REQUEST).await;
    assert!(answer.times == [0, 300] || answer.times == [0, 300, 600]);
    assert_eq!(answer.pieces.concat(), REPLY);
}

#[tokio::test(start_paused = true)]
async fn paced_round_takes_its_wire_time_although_timers_round_up() {
    let mut gateway = Gateway::rtu("baud=9600,delay=2ms,latency=10ms");
    let start = Instant::now();
    for _ in 0..200 {
        gateway.poll().await;
    }
    let took = start.elapsed();
    // 15 bytes of 10 bits at 9600 baud are 15.625 ms.
    assert!(took.as_millis().abs_diff(3125 + 200 * 12) <= 1, "{took:?}");
}

#[tokio::test(start_paused = true)]
async fn request_inside_the_minimum_pause_is_ignored() {
    let mut gateway = Gateway::rtu("min_pause=30ms");
    for (pause, expected) in [(29, &[][..]), (30, &REPLY)] {
        gateway.poll().await;
        sleep(Duration::from_millis(pause)).await;
        assert_eq!(gateway.bytes(&REQUEST).await, expected);
    }
}
