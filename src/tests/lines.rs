//! Cases of a bus that misbehaves, on every link that each can reach.

use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::rig::*;
use crate::link::{Line, LineRequirements, LinkError, LinkSettings, NoReplyCause, Port};
use crate::live::Status;
use crate::model::Archive;
use crate::wire::{Request, rtu};

/// Every reading that is published must be right, and in the end every record is there.
async fn withstands(scheme: &str, faults: &str, link_keys: &str) {
    let meters = Site::new().five(20);
    let line = serve(scheme, &meters, &format!("{faults},seed=11")).await;
    let rig = Rig::start(&bus(
        &line,
        link_keys,
        &meters,
        "archives: [hourly], settings_interval: never, interval: 400ms",
    ))
    .await;
    let mut news = rig.gateway.live().news();
    for meter in &meters {
        rig.shows(meter).await;
        rig.holds(meter, Archive::Hourly, &[]).await;
    }
    while let Ok((meter, snapshot)) = news.try_recv() {
        if let (Status::Online, Some(reading)) = (snapshot.status, &snapshot.reading) {
            same_live(
                &reading.measurements,
                &meters[usize::from(meter.info.unit_id.unwrap().get()) - 1].live(),
            )
            .unwrap_or_else(|why| panic!("{scheme} {faults}: {why}"));
        }
    }
}

async fn on_each(schemes: &[&str], faults: &str, link_keys: &str) {
    futures_util::future::join_all(
        schemes
            .iter()
            .map(|scheme| withstands(scheme, faults, link_keys)),
    )
    .await;
}

const ALL: [&str; 5] = ["rtu+tcp", "ascii+tcp", "rtu+udp", "tcp", "rtu://pty"];
const SERIAL_LIKE: [&str; 4] = ["rtu+tcp", "ascii+tcp", "rtu+udp", "rtu://pty"];

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_never_taken_for_another() {
    on_each(
        &["rtu+tcp", "ascii+tcp", "rtu+udp", "tcp"],
        "late=0.04:700ms",
        "timeout: 300ms",
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_frame_from_another_address_is_skipped() {
    on_each(&ALL, "foreign=1", "").await;
}

#[tokio::test(start_paused = true)]
async fn an_echo_is_passed_over_however_it_comes() {
    for (echo, keys) in [
        ("whole", "echo: true"),
        ("split", ""),
        ("joined", "echo: true"),
    ] {
        on_each(&SERIAL_LIKE, &format!("echo={echo}"), keys).await;
    }
}

#[tokio::test(start_paused = true)]
async fn stray_bytes_do_no_harm_and_a_bad_checksum_still_fails() {
    on_each(&SERIAL_LIKE, "stray=1,corrupt=0.05", "timeout: 100ms").await;
}

#[tokio::test(start_paused = true)]
async fn a_reply_in_pieces_is_put_together() {
    on_each(&ALL, "split=0.05:200ms", "timeout: 150ms").await;
}

#[tokio::test(start_paused = true)]
async fn the_pause_between_frames_is_kept() {
    on_each(
        &["rtu+tcp", "rtu://pty"],
        "min_pause=8ms",
        "pause: 10ms, retries: 0",
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_connection_that_keeps_closing_loses_nothing() {
    on_each(&["rtu+tcp", "tcp"], "disconnect=0.02", "").await;
}

#[tokio::test(start_paused = true)]
async fn lost_repeated_and_reordered_datagrams_give_no_wrong_value() {
    withstands(
        "rtu+udp",
        "loss=0.05,repeat=0.1,reorder=0.03",
        "timeout: 50ms",
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_port_that_is_missing_at_start_or_is_pulled_returns_unaided() {
    let (folder, meters) = (tempfile::tempdir().unwrap(), Site::new().five(2));
    super::virtual_time::slow_down_for_terminal();
    let url = format!("rtu://{}", folder.path().join("adapter").display());
    let rig = Rig::start(&format!(
        "meters:\n{}",
        entries(&format!("\"{url}\""), &meters[4..], "archives: []")
    ))
    .await;
    for _ in 0..2 {
        let error = rig
            .status_becomes("m5", Status::Offline)
            .await
            .error
            .clone()
            .unwrap();
        assert!(error.contains("adapter"), "{error}");
        let _line = crate::simulator::serve(&url, meters.clone(), Default::default())
            .await
            .unwrap();
        rig.status_becomes("m5", Status::Online).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_converter_that_goes_silent_without_closing_is_dialled_again() {
    let meters = Site::new().five(2);
    let line = serve("tcp", &meters, "").await;
    let rig = Rig::start(&bus(&line, "timeout: 200ms", &meters[4..], "archives: []")).await;
    rig.shows(&meters[4]).await;
    line.set_faults("mute=true".parse().unwrap());
    rig.status_becomes("m5", Status::Offline).await;
    assert_eq!(
        line.traffic().connections,
        1,
        "a timeout alone keeps the connection"
    );
    eventually(async || expect(line.traffic().connections > 1, "not dialled again")).await;
    line.set_faults(Default::default());
    rig.status_becomes("m5", Status::Online).await;
}

const REQUIREMENTS: LineRequirements = LineRequirements {
    reply_time: Duration::from_secs(1),
    pause: Duration::ZERO,
    pause_characters: 0,
    stop_bits: 1,
    low_signals_on_rs232: false,
};

/// A line in paused time, whose far end waits for each request and then plays its part: milliseconds to wait, and
/// bytes to send.
fn scripted(url: &str, echo: bool, script: Vec<Vec<(u64, Vec<u8>)>>) -> Line {
    let (near, mut far) = tokio::io::duplex(4096);
    tokio::spawn(async move {
        for part in script {
            let _ = far.read(&mut [0; 256]).await;
            for (wait, bytes) in part {
                tokio::time::sleep(Duration::from_millis(wait)).await;
                let _ = far.write_all(&bytes).await;
            }
        }
        std::future::pending::<()>().await;
    });
    Line::over(
        near,
        LinkSettings {
            echo,
            ..LinkSettings::new("test", url.parse().unwrap())
        },
        Arc::default(),
    )
}

fn reply(address: u8, value: u8) -> Vec<u8> {
    rtu::encode(address, &[3, 2, 0, value])
}

async fn ask(
    line: &mut Line,
    request: Request,
    patient: bool,
) -> (Result<Vec<u8>, LinkError>, u128) {
    let began = tokio::time::Instant::now();
    (
        line.port(&REQUIREMENTS, patient).ask(&request).await,
        began.elapsed().as_millis(),
    )
}

#[tokio::test(start_paused = true)]
async fn the_second_answer_to_a_repeated_request_is_not_taken_for_the_next() {
    let script = vec![
        vec![(1500, reply(1, 11))],
        vec![(1400, reply(1, 11))],
        vec![(10, reply(1, 22))],
    ];
    let mut line = scripted("rtu:///x", false, script);
    assert_eq!(
        ask(&mut line, Request::read(1, 3, 100, 1), true).await.0,
        Ok(vec![3, 2, 0, 11])
    );
    assert_eq!(
        ask(&mut line, Request::read(1, 3, 200, 1), true).await.0,
        Ok(vec![3, 2, 0, 22])
    );
}

#[tokio::test(start_paused = true)]
async fn foreign_frames_do_not_extend_the_deadline() {
    let mut line = scripted("rtu:///x", false, vec![vec![(400, reply(2, 9)); 6]]);
    let (outcome, took) = ask(&mut line, Request::read(1, 3, 0, 1), false).await;
    assert!(
        outcome == Err(LinkError::NoReply(NoReplyCause::Noise)) && took < 1050,
        "{outcome:?} {took}"
    );
}

#[tokio::test(start_paused = true)]
async fn the_echo_of_a_write_to_a_silent_meter_is_no_confirmation() {
    let write = || Request::write_one(1, 5, 7);
    let frame = rtu::encode(1, &write().pdu);
    let mut line = scripted(
        "rtu:///x",
        true,
        vec![
            vec![(1, frame.clone())],
            vec![(1, frame.clone()), (20, frame)],
        ],
    );
    assert_eq!(
        ask(&mut line, write(), false).await.0,
        Err(LinkError::NoReply(NoReplyCause::Echo))
    );
    assert_eq!(ask(&mut line, write(), false).await.0, Ok(write().pdu));
}

#[tokio::test(start_paused = true)]
async fn the_deadline_allows_for_400_bytes_at_1200_baud_and_a_whole_reply_returns_at_once() {
    let pdu = [vec![0x48], vec![0x55; 396]].concat();
    let request = || Request::with_reply(1, vec![0x48, 0], vec![0x48], 396);
    let trickle = rtu::encode(1, &pdu)
        .chunks(12)
        .map(|piece| (100, piece.to_vec()))
        .collect();
    assert_eq!(
        ask(
            &mut scripted("rtu:///x?baud=1200", false, vec![trickle]),
            request(),
            false
        )
        .await,
        (Ok(pdu.clone()), 3400)
    );
    let held_back = vec![vec![(3500, rtu::encode(1, &pdu))]];
    assert_eq!(
        ask(
            &mut scripted("rtu+tcp://x:1?baud=1200", false, held_back),
            request(),
            false
        )
        .await,
        (Ok(pdu), 3500)
    );
}

#[tokio::test(start_paused = true)]
async fn a_dead_meter_does_not_make_its_neighbour_wait_for_late_replies() {
    let mut line = scripted("rtu:///x", false, vec![vec![], vec![(10, reply(2, 5))]]);
    assert_eq!(
        ask(&mut line, Request::read(1, 3, 0, 1), false).await.0,
        Err(LinkError::NoReply(NoReplyCause::Nothing))
    );
    assert_eq!(
        ask(&mut line, Request::read(2, 3, 0, 1), false).await,
        (Ok(vec![3, 2, 0, 5]), 10)
    );
}

#[tokio::test(start_paused = true)]
async fn a_converter_that_answers_for_a_silent_meter_is_no_reply() {
    let mut line = scripted(
        "rtu:///x",
        false,
        vec![vec![(1, rtu::encode(1, &[0x83, 0x0B]))]],
    );
    assert_eq!(
        ask(&mut line, Request::read(1, 3, 0, 1), false).await.0,
        Err(LinkError::NoReply(NoReplyCause::ConverterOnly))
    );
}
