//! TMK-N130 meters that call in GPRS mode.

use std::slice;
use std::time::Duration;

use tokio::net::UdpSocket;

use super::{call, caller_named, link_json, listening};
use crate::model::{Archive, EventKind};
use crate::simulator::{Caller, InnerCrc, Line, Meter};
use crate::tests::rig::*;

/// The bit of this reason in a connection request.
const CHANNEL_FAULT: u8 = 0x20;

#[tokio::test(start_paused = true)]
async fn a_gprs_call_reads_live_values_and_archives_and_is_then_hung_up() {
    for (link_keys, inner_crc) in [
        ("", InnerCrc::Always),
        ("once_per_window: true", InnerCrc::RequestsOnly),
        ("inner_crc: false", InnerCrc::Never),
    ] {
        let site = Site::new();
        let meters = [site.meter("tmk-n130", 1, Some(100), "")];
        let list = entries("in", &meters, "caller: SCHOOL7, interval: 1h");
        let rig = listening("gprs", link_keys, &list).await;
        let caller = Caller {
            inner_crc,
            ..caller_named("SCHOOL7")
        };
        let line = call(&rig, "gprs", &meters, caller, "").await;
        call_ends_with_all_read(&rig, &line, &meters[0], 1).await;
        site.advance_hours(30);
        line.call_now(CHANNEL_FAULT);
        call_ends_with_all_read(&rig, &line, &meters[0], 2).await;

        assert_eq!(line.calls().rejected > 0, link_keys.contains("once"));
        let events = rig.events("m1", EventKind::Call).await;
        let reasons: Vec<_> = events
            .iter()
            .map(|event| event.data["reasons"].to_string())
            .collect();
        assert_eq!(reasons, [r#"["channel_fault"]"#]);
        let caller = &link_json(&rig).await["callers"][0];
        assert_eq!(caller["caller"], "SCHOOL7");
        let bytes_received = caller["bytes_received"].as_u64().unwrap();
        assert!(bytes_received > 130 * 100, "{caller}");
    }
}

/// `number` counts the meter's calls from 1.
async fn call_ends_with_all_read(rig: &Rig, line: &Line, meter: &Meter, number: u64) {
    eventually(async || expect(line.calls().finished == number, "the call goes on")).await;
    let records = rig.records("m1", Archive::Hourly).await;
    same_records(&records, &meter.records("hourly")).unwrap();
    rig.shows(meter).await;
}

async fn free_udp_port() -> u16 {
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket.local_addr().unwrap().port()
}

#[tokio::test(start_paused = true)]
async fn a_gprs_meter_can_stay_connected_on_a_port_of_its_own() {
    let port = free_udp_port().await;
    let site = Site::new();
    let meters = [site.meter("tmk-n130", 1, Some(10), "")];
    let link_keys = format!("stay_connected: true, session_ports: {port}-{port}");
    let list = entries("in", &meters, "caller: A, interval: 600ms");
    let rig = listening("gprs", &link_keys, &list).await;
    let caller = Caller {
        repeat_after: Duration::from_millis(200),
        ..caller_named("A")
    };
    let line = call(&rig, "gprs", &meters, caller, "").await;
    for _ in 0..3 {
        site.advance_hours(1);
        rig.shows(&meters[0]).await;
    }
    assert!(
        UdpSocket::bind(("127.0.0.1", port)).await.is_err(),
        "the call has the port"
    );
    assert_eq!(line.calls().finished, 0);
    assert_eq!(link_json(&rig).await["callers"][0]["calls"], 1);
}

#[tokio::test(start_paused = true)]
async fn many_gprs_meters_share_one_port_through_loss_repeats_and_reordering() {
    let site = Site::new();
    let meters: Vec<_> = (1..=20)
        .map(|address| site.meter("tmk-n130", address, Some(60), ""))
        .collect();
    let mut list = String::new();
    for meter in &meters {
        let address = meter.address();
        let keys = format!("caller: S{address}, interval: 1h, archives: [hourly, daily]");
        list += &entries("in", slice::from_ref(meter), &keys);
    }
    let rig = listening("gprs", "timeout: 100ms", &list).await;

    let mut lines = Vec::new();
    for meter in &meters {
        let address = meter.address();
        let caller = Caller {
            every: Duration::from_secs(1),
            repeat_after: Duration::from_millis(500),
            ..caller_named(&format!("S{address}"))
        };
        let faults = format!("loss=0.1,repeat=0.1,reorder=0.1,latency=20ms,seed={address}");
        lines.push(call(&rig, "gprs", slice::from_ref(meter), caller, &faults).await);
    }
    for meter in &meters {
        rig.shows(meter).await;
        rig.holds(meter, Archive::Hourly, &[]).await;
        rig.holds(meter, Archive::Daily, &[]).await;
    }
}
