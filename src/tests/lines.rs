//! Cases of a bus that misbehaves, on every link that each can reach.

use futures_util::future::join_all;

use super::rig::*;
use super::virtual_time::slow_down_for_terminal;
use crate::live::Status;
use crate::model::Archive;
use crate::simulator::{self, Faults};

const ALL: [&str; 5] = ["rtu+tcp", "ascii+tcp", "rtu+udp", "tcp", "rtu://pty"];
const SERIAL_LIKE: [&str; 4] = ["rtu+tcp", "ascii+tcp", "rtu+udp", "rtu://pty"];

/// Every reading that is published must be right, and in the end every record is there.
async fn withstands(scheme: &str, faults: &str, link_keys: &str) {
    let meters = Site::new().five(20);
    let line = serve(scheme, &meters, &format!("{faults},seed=11")).await;
    let meter_keys = "archives: [hourly], settings_interval: never, interval: 400ms";
    let rig = Rig::start(&bus(&line, link_keys, &meters, meter_keys)).await;
    let mut news = rig.gateway.live().news();
    for meter in &meters {
        rig.shows(meter).await;
        rig.holds(meter, Archive::Hourly, &[]).await;
    }
    while let Ok((polled, snapshot)) = news.try_recv() {
        let (Status::Online, Some(reading)) = (snapshot.status, &snapshot.reading) else {
            continue;
        };
        let address = polled.info.unit_id.unwrap().get();
        let expected = meters[usize::from(address) - 1].live();
        if let Err(why) = same_live(&reading.measurements, &expected) {
            panic!("{scheme} {faults}: {why}");
        }
    }
}

async fn on_each(schemes: &[&str], faults: &str, link_keys: &str) {
    let runs = schemes
        .iter()
        .map(|scheme| withstands(scheme, faults, link_keys));
    join_all(runs).await;
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_is_never_taken_for_another() {
    let schemes = ["rtu+tcp", "ascii+tcp", "rtu+udp", "tcp"];
    on_each(&schemes, "late=0.04:700ms", "timeout: 300ms").await;
}

#[tokio::test(start_paused = true)]
async fn a_frame_from_another_address_is_skipped() {
    on_each(&ALL, "foreign=1", "").await;
}

#[tokio::test(start_paused = true)]
async fn an_echo_is_passed_over_however_it_comes() {
    on_each(&SERIAL_LIKE, "echo=whole", "echo: true").await;
    on_each(&SERIAL_LIKE, "echo=split", "").await;
    on_each(&SERIAL_LIKE, "echo=joined", "echo: true").await;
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
    let schemes = ["rtu+tcp", "rtu://pty"];
    on_each(&schemes, "min_pause=8ms", "pause: 10ms, retries: 0").await;
}

#[tokio::test(start_paused = true)]
async fn a_connection_that_keeps_closing_loses_nothing() {
    on_each(&["rtu+tcp", "tcp"], "disconnect=0.02", "").await;
}

#[tokio::test(start_paused = true)]
async fn lost_repeated_and_reordered_datagrams_give_no_wrong_value() {
    let faults = "loss=0.05,repeat=0.1,reorder=0.03";
    withstands("rtu+udp", faults, "timeout: 50ms").await;
}

#[tokio::test(start_paused = true)]
async fn a_port_that_is_missing_at_start_or_is_pulled_returns_unaided() {
    slow_down_for_terminal();
    let folder = tempfile::tempdir().unwrap();
    let url = format!("rtu://{}", folder.path().join("adapter").display());
    let meters = Site::new().five(2);
    let list = entries(&format!("\"{url}\""), &meters[4..], "archives: []");
    let rig = Rig::start(&format!("meters:\n{list}")).await;
    for _ in 0..2 {
        let snapshot = rig.status_becomes("m5", Status::Offline).await;
        let error = snapshot.error.as_ref().unwrap();
        assert!(error.contains("adapter"), "{error}");

        let plugged_in = simulator::serve(&url, meters.clone(), Faults::default())
            .await
            .unwrap();
        rig.status_becomes("m5", Status::Online).await;
        drop(plugged_in);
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
    line.set_faults(Faults::default());
    rig.status_becomes("m5", Status::Online).await;
}
