//! TCP modems that call in: their greetings and heartbeats, and the meters behind them.

use std::time::Duration;

use super::{call, caller_named, link_json, listening};
use crate::live::Status;
use crate::model::Archive;
use crate::simulator::{Caller, Greeting};
use crate::tests::rig::*;

struct ModemCase {
    scheme: &'static str,
    link_keys: &'static str,
    meter_keys: &'static str,
    caller: Caller,
    faults: &'static str,
}

fn with_heartbeat(identity: &str, heartbeat: &[u8]) -> Caller {
    Caller {
        heartbeat: Some(heartbeat.into()),
        heartbeat_every: Duration::from_millis(60),
        ..caller_named(identity)
    }
}

fn a_modem_of_each_greeting() -> [ModemCase; 4] {
    [
        ModemCase {
            scheme: "rtu+listen",
            link_keys: "heartbeat: www.example.org",
            meter_keys: "caller: BOILER",
            caller: Caller {
                identity_on_each_packet: true,
                ..with_heartbeat("BOILER", b"www.example.org")
            },
            faults: "split=0.2:15ms",
        },
        ModemCase {
            scheme: "ascii+listen",
            link_keys: "heartbeat: \"hex:0103\"",
            meter_keys: "caller: \"hex:0A0B0C\"",
            caller: with_heartbeat("hex:0A0B0C", &[1, 3]),
            faults: "",
        },
        ModemCase {
            scheme: "rtu+listen",
            link_keys: "greeting: irz",
            meter_keys: "caller: 861234567890123",
            caller: Caller {
                greeting: Greeting::Irz,
                ..with_heartbeat("861234567890123", &Caller::IRZ_HEARTBEAT)
            },
            faults: "echo=whole",
        },
        ModemCase {
            scheme: "rtu+listen",
            link_keys: "greeting: none",
            meter_keys: "",
            caller: Caller {
                greeting: Greeting::None,
                ..caller_named("")
            },
            faults: "stray=0.5,foreign=0.5",
        },
    ]
}

#[tokio::test(start_paused = true)]
async fn five_families_are_read_behind_one_modem_with_each_greeting() {
    for case in a_modem_of_each_greeting() {
        let meters = Site::new().five(30);
        let list = entries("in", &meters, &format!("interval: 1s, {}", case.meter_keys));
        let rig = listening(case.scheme, case.link_keys, &list).await;
        let _line = call(&rig, case.scheme, &meters, case.caller, case.faults).await;
        for meter in &meters {
            rig.shows(meter).await;
            rig.holds(meter, Archive::Hourly, &[]).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_heartbeats_bytes_inside_a_frame_are_kept() {
    // The reply to "read the serial number" is full of the digit 0.
    let meters = [Site::new().meter("karat", 1, Some(3), "")];
    let list = entries("in", &meters, "caller: KARAT, archives: []");
    let rig = listening("rtu+listen", "heartbeat: \"00\"", &list).await;
    let caller = caller_named("KARAT");
    let _line = call(&rig, "rtu+listen", &meters, caller, "split=1:5ms").await;
    rig.shows(&meters[0]).await;
}

#[tokio::test(start_paused = true)]
async fn two_modems_with_the_same_address_are_routed_by_who_calls_and_a_new_call_replaces_the_old()
{
    let site = Site::new();
    let names = ["SITE1", "SITE12"];
    let meters = [
        site.meter("vhm-t", 1, Some(3), ""),
        site.meter("vhm-t", 1, Some(300), ""),
    ];
    meters[1].set("serial", "2002").unwrap();
    let mut list = String::new();
    for name in names {
        list += &format!(
            "  - {{name: {name}, driver: vhm-t, link: in, caller: {name}, address: 1, \
             interval: 50ms, archives: []}}\n"
        );
    }
    let rig = listening("rtu+listen", "", &list).await;
    let lines = [
        call(&rig, "rtu+listen", &meters[..1], caller_named(names[0]), "").await,
        call(&rig, "rtu+listen", &meters[1..], caller_named(names[1]), "").await,
    ];
    let calls_of_first = async || link_json(&rig).await["callers"][0]["calls"].clone();
    for round in 1..=2 {
        site.advance_hours(1);
        for (name, meter) in names.into_iter().zip(&meters) {
            eventually(async || {
                let snapshot = rig.snapshot(name);
                let reading = snapshot.reading.as_ref().ok_or("unread")?;
                same_live(&reading.measurements, &meter.live())
            })
            .await;
        }
        assert_eq!(calls_of_first().await, round);
        lines[0].redial();
        eventually(async || expect(calls_of_first().await == round + 1, "no new call")).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_falls_silent_behind_a_live_modem_goes_offline() {
    let meters = Site::new().five(3);
    let list = entries("in", &meters[3..], "caller: SITE, archives: []");
    let rig = listening("rtu+listen", "timeout: 50ms", &list).await;
    let _line = call(&rig, "rtu+listen", &meters, caller_named("SITE"), "").await;
    rig.shows(&meters[3]).await;
    meters[3].set("silent", "true").unwrap();
    rig.status_becomes("m4", Status::Offline).await;
    assert_eq!(rig.snapshot("m5").status, Status::Online);
}
