//! Faults on a stream, in paused time.

use std::sync::Arc;

use tokio::io::{AsyncWriteExt, DuplexStream};
use tokio::time::{Instant, sleep, timeout};

use super::*;
use crate::simulator::line::bus::Bus;
use crate::simulator::line::framing::{Frame, Framing};
use crate::simulator::line::stream::{Chatter, Port, Session};
use crate::wire::checksum::sealed;

impl Port for DuplexStream {}

struct Gateway {
    port: DuplexStream,
    bus: Arc<Bus>,
}

impl Gateway {
    fn new(framing: Framing, meters: Vec<Meter>, faults: &str) -> Self {
        let (port, mut far_end) = tokio::io::duplex(4096);
        let bus = Bus::new(meters, faults.parse().unwrap());
        let shared = bus.clone();
        bus.spawn(async move {
            Session::new(&shared, framing, &Chatter::default())
                .run(&mut far_end)
                .await;
        });
        Self { port, bus }
    }

    fn rtu(faults: &str) -> Self {
        Self::new(Framing::Rtu, vec![meter(1)], faults)
    }

    /// Each piece that comes back, with the milliseconds since the request.
    async fn ask(&mut self, request: &[u8]) -> Vec<(u128, Vec<u8>)> {
        let start = Instant::now();
        self.port.write_all(request).await.unwrap();
        let (mut pieces, mut buffer) = (Vec::new(), [0; 256]);
        while let Ok(Ok(count @ 1..)) = timeout(PATIENCE, self.port.read(&mut buffer)).await {
            pieces.push((start.elapsed().as_millis(), buffer[..count].to_vec()));
        }
        pieces
    }

    async fn bytes(&mut self, request: &[u8]) -> Vec<u8> {
        self.ask(request)
            .await
            .into_iter()
            .flat_map(|(_, bytes)| bytes)
            .collect()
    }
}

#[tokio::test(start_paused = true)]
async fn perfect_line_answers_at_once() {
    assert_eq!(Gateway::rtu("").ask(&REQUEST).await, [(0, REPLY.to_vec())]);
}

#[tokio::test(start_paused = true)]
async fn request_of_a_wrong_length_is_ended_by_silence() {
    assert_eq!(
        Gateway::rtu("").ask(&sealed(vec![1, 3, 7])).await,
        [(50, sealed(vec![1, 0x83, 3]))]
    );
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
        assert_eq!(
            Gateway::new(Framing::Rtu, vec![meter.clone()], faults)
                .ask(&REQUEST)
                .await,
            [],
            "{faults}"
        );
        assert_eq!(meter.changes(), acted, "{faults}");
    }
}

#[tokio::test(start_paused = true)]
async fn same_seed_loses_the_same_replies() {
    let mut runs = Vec::new();
    for seed in [1, 1, 2] {
        let (mut gateway, mut answered) =
            (Gateway::rtu(&format!("drop=0.5,seed={seed}")), Vec::new());
        for _ in 0..40 {
            answered.push(gateway.bytes(&REQUEST).await == REPLY);
        }
        runs.push(answered);
    }
    assert!(runs[0] == runs[1] && runs[0] != runs[2]);
}

#[tokio::test(start_paused = true)]
async fn corrupted_and_colliding_replies_fail_their_crc() {
    let mut noisy = Gateway::rtu("corrupt=1");
    let mut crowded = Gateway::new(Framing::Rtu, vec![meter(1), meter(2)], "");
    for _ in 0..20 {
        for reply in [
            noisy.bytes(&REQUEST).await,
            crowded.bytes(&sealed(vec![0, 3, 7, 8, 0, 1])).await,
        ] {
            assert_eq!((reply.len(), Frame::from_rtu(&reply)), (REPLY.len(), None));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn modbus_tcp_never_delivers_a_corrupted_reply() {
    let request = [0, 9, 0, 0, 0, 6, 1, 3, 7, 8, 0, 1];
    assert_eq!(
        Gateway::new(Framing::Mbap, vec![meter(1)], "corrupt=1,echo,stray")
            .ask(&request)
            .await,
        []
    );
}

#[tokio::test(start_paused = true)]
async fn late_reply_comes_before_the_next_requests_reply() {
    let mut gateway = Gateway::rtu("late=1:1500ms");
    gateway.port.write_all(&REQUEST).await.unwrap();
    sleep(Duration::from_secs(1)).await;
    gateway.bus.set_faults(Default::default());
    let pieces = gateway.ask(&sealed(vec![1, 0x11])).await;
    assert_eq!(
        pieces,
        [(500, [&REPLY[..], &sealed(vec![1, 0x91, 3])].concat())]
    );
}

#[tokio::test(start_paused = true)]
async fn foreign_frame_is_valid_and_carries_other_data() {
    let bytes = Gateway::rtu("foreign=1").bytes(&REQUEST).await;
    let foreign = Frame::from_rtu(&bytes[..7]).unwrap();
    assert!(foreign.address != 1 && foreign.pdu[..2] == [3, 2] && foreign.pdu[2..] != REPLY[3..5]);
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
        let pieces: Vec<_> = Gateway::rtu(faults)
            .ask(&REQUEST)
            .await
            .into_iter()
            .map(|(_, bytes)| bytes)
            .collect();
        assert_eq!(pieces, expected, "{faults}");
    }
}

#[tokio::test(start_paused = true)]
async fn stray_bytes_leave_the_frame_whole() {
    let mut gateway = Gateway::rtu("stray=1");
    for _ in 0..20 {
        let mut bytes = gateway.bytes(&REQUEST).await;
        let start = bytes.windows(7).position(|window| window == REPLY).unwrap();
        bytes.drain(start..start + 7);
        assert!(!bytes.is_empty() && bytes.iter().all(|byte| [0x00, 0xFF].contains(byte)));
    }
}

#[tokio::test(start_paused = true)]
async fn split_reply_pauses_between_its_pieces() {
    let (times, pieces): (Vec<_>, Vec<_>) = Gateway::rtu("split=1:300ms")
        .ask(&REQUEST)
        .await
        .into_iter()
        .unzip();
    assert!(times == [0, 300] || times == [0, 300, 600]);
    assert_eq!(pieces.concat(), REPLY);
}

#[tokio::test(start_paused = true)]
async fn paced_round_takes_its_wire_time_although_timers_round_up() {
    let mut gateway = Gateway::rtu("baud=9600,delay=2ms,latency=10ms");
    let start = Instant::now();
    for _ in 0..200 {
        gateway.port.write_all(&REQUEST).await.unwrap();
        read(&mut gateway.port, REPLY.len()).await;
    }
    // 15 bytes of 10 bits at 9600 baud are 15.625 ms.
    assert!(
        start.elapsed().as_millis().abs_diff(3125 + 200 * 12) <= 1,
        "{:?}",
        start.elapsed()
    );
}

#[tokio::test(start_paused = true)]
async fn request_inside_the_minimum_pause_is_ignored() {
    let mut gateway = Gateway::rtu("min_pause=30ms");
    for (pause, expected) in [(29, &[][..]), (30, &REPLY)] {
        gateway.port.write_all(&REQUEST).await.unwrap();
        read(&mut gateway.port, REPLY.len()).await;
        sleep(Duration::from_millis(pause)).await;
        assert_eq!(gateway.bytes(&REQUEST).await, expected);
    }
}
