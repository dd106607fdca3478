//! Deadlines, late replies and echoes, on one line whose far end follows a script.

use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::{Instant, sleep};

use crate::link::{
    Line, LineRequirements, LinkError, LinkSettings, NoReplyCause, Port, Retry, SignalLevels,
};
use crate::wire::{Request, rtu};

const REQUIREMENTS: LineRequirements = LineRequirements {
    reply_time: Duration::from_secs(1),
    pause: Duration::ZERO,
    pause_characters: 0,
    stop_bits: 1,
    signals: SignalLevels::Any,
};

/// Bytes that the far end sends after a wait.
#[derive(Clone)]
struct Burst {
    wait: Duration,
    bytes: Vec<u8>,
}

fn after(milliseconds: u64, bytes: &[u8]) -> Burst {
    Burst {
        wait: Duration::from_millis(milliseconds),
        bytes: bytes.to_vec(),
    }
}

fn link(url: &str) -> LinkSettings {
    LinkSettings::new("test", url.parse().unwrap())
}

/// A line whose far end waits for each request, and then sends the script's bursts for it.
fn scripted(settings: LinkSettings, script: Vec<Vec<Burst>>) -> Line {
    let (near, far) = tokio::io::duplex(4096);
    tokio::spawn(follow(script, far));
    Line::over(near, settings, Arc::default())
}

/// A test may drop its line before the script ends, so errors mean nothing here.
async fn follow(script: Vec<Vec<Burst>>, mut far: DuplexStream) {
    for bursts in script {
        let _ = far.read(&mut [0; 256]).await;
        for burst in bursts {
            sleep(burst.wait).await;
            let _ = far.write_all(&burst.bytes).await;
        }
    }
    // The line stays open.
    std::future::pending::<()>().await;
}

/// A request for one holding register.
fn read(address: u8, register: u16) -> Request {
    Request::read(address, 3, register, 1)
}

fn reply(address: u8, value: u8) -> Vec<u8> {
    rtu::encode(address, &[3, 2, 0, value])
}

struct Attempt {
    result: Result<Vec<u8>, LinkError>,
    milliseconds: u128,
}

async fn ask_once(line: &mut Line, request: &Request) -> Attempt {
    let began = Instant::now();
    let result = line
        .port(&REQUIREMENTS, Retry::AfterFirstReply)
        .ask(request)
        .await;
    Attempt {
        result,
        milliseconds: began.elapsed().as_millis(),
    }
}

async fn ask_with_retries(line: &mut Line, request: &Request) -> Result<Vec<u8>, LinkError> {
    line.port(&REQUIREMENTS, Retry::Always).ask(request).await
}

#[tokio::test(start_paused = true)]
async fn the_second_answer_to_a_repeated_request_is_not_taken_for_the_next() {
    let script = vec![
        vec![after(1500, &reply(1, 11))],
        vec![after(1400, &reply(1, 11))],
        vec![after(10, &reply(1, 22))],
    ];
    let mut line = scripted(link("rtu:///x"), script);
    let first = ask_with_retries(&mut line, &read(1, 100)).await;
    assert_eq!(first, Ok(vec![3, 2, 0, 11]));
    let second = ask_with_retries(&mut line, &read(1, 200)).await;
    assert_eq!(second, Ok(vec![3, 2, 0, 22]));
}

#[tokio::test(start_paused = true)]
async fn foreign_frames_do_not_extend_the_deadline() {
    let foreign_frames = vec![after(400, &reply(2, 9)); 6];
    let mut line = scripted(link("rtu:///x"), vec![foreign_frames]);
    let attempt = ask_once(&mut line, &read(1, 0)).await;
    assert_eq!(attempt.result, Err(LinkError::NoReply(NoReplyCause::Noise)));
    assert!(attempt.milliseconds < 1050, "{}", attempt.milliseconds);
}

#[tokio::test(start_paused = true)]
async fn the_echo_of_a_write_to_a_silent_meter_is_no_confirmation() {
    let write = Request::write_one(1, 5, 7);
    let frame = rtu::encode(1, &write.pdu);
    let script = vec![
        vec![after(1, &frame)],
        vec![after(1, &frame), after(20, &frame)],
    ];
    let settings = LinkSettings {
        echo: true,
        ..link("rtu:///x")
    };
    let mut line = scripted(settings, script);
    let echoed = ask_once(&mut line, &write).await;
    assert_eq!(echoed.result, Err(LinkError::NoReply(NoReplyCause::Echo)));
    let confirmed = ask_once(&mut line, &write).await;
    assert_eq!(confirmed.result, Ok(write.pdu));
}

#[tokio::test(start_paused = true)]
async fn the_deadline_allows_for_400_bytes_at_1200_baud_and_a_whole_reply_returns_at_once() {
    let request = Request::with_reply(1, vec![0x48, 0], vec![0x48], 396);
    let pdu = [vec![0x48], vec![0x55; 396]].concat();
    let frame = rtu::encode(1, &pdu);

    let trickle = frame.chunks(12).map(|piece| after(100, piece)).collect();
    let mut serial = scripted(link("rtu:///x?baud=1200"), vec![trickle]);
    let attempt = ask_once(&mut serial, &request).await;
    assert_eq!(attempt.result, Ok(pdu.clone()));
    assert_eq!(attempt.milliseconds, 3400);

    let held_back = vec![after(3500, &frame)];
    let mut converter = scripted(link("rtu+tcp://x:1?baud=1200"), vec![held_back]);
    let attempt = ask_once(&mut converter, &request).await;
    assert_eq!(attempt.result, Ok(pdu));
    assert_eq!(attempt.milliseconds, 3500);
}

#[tokio::test(start_paused = true)]
async fn a_dead_meter_does_not_make_its_neighbour_wait_for_late_replies() {
    let script = vec![vec![], vec![after(10, &reply(2, 5))]];
    let mut line = scripted(link("rtu:///x"), script);
    let dead = ask_once(&mut line, &read(1, 0)).await;
    assert_eq!(dead.result, Err(LinkError::NoReply(NoReplyCause::Nothing)));
    let neighbour = ask_once(&mut line, &read(2, 0)).await;
    assert_eq!(neighbour.result, Ok(vec![3, 2, 0, 5]));
    assert_eq!(neighbour.milliseconds, 10);
}

#[tokio::test(start_paused = true)]
async fn a_converter_that_answers_for_a_silent_meter_is_no_reply() {
    let exception = rtu::encode(1, &[0x83, 0x0B]);
    let mut line = scripted(link("rtu:///x"), vec![vec![after(1, &exception)]]);
    assert_eq!(
        ask_once(&mut line, &read(1, 0)).await.result,
        Err(LinkError::NoReply(NoReplyCause::ConverterOnly))
    );
}
