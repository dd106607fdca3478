//! Meters and modems that call in.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};

use super::rig::*;
use crate::live::Status;
use crate::model::{Archive, EventKind};
use crate::simulator::{self, Caller, Greeting, InnerCrc, Line, Meter};

const HTTP: &str = "http: {listen: \"127.0.0.1:0\"}\n";

async fn listening(scheme: &str, link_keys: &str, meters: String) -> Rig {
    Rig::start(&format!(
        "{HTTP}links:\n  in: {{url: \"{scheme}://127.0.0.1:0\", pause: 0ms, {link_keys}}}\nmeters:\n{meters}"
    ))
    .await
}

async fn call(rig: &Rig, scheme: &str, meters: &[Meter], caller: Caller, faults: &str) -> Line {
    let url = format!("{scheme}://{}", rig.gateway.link_address("in").unwrap());
    simulator::call(&url, meters.to_vec(), caller, faults.parse().unwrap())
        .await
        .unwrap()
}

fn named(identity: &str) -> Caller {
    Caller {
        identity: identity.into(),
        reconnect_after: Duration::from_millis(50),
        ..Caller::default()
    }
}

async fn link(rig: &Rig) -> serde_json::Value {
    rig.json("/api/v1/links").await["links"][0].clone()
}

#[tokio::test(start_paused = true)]
async fn a_gprs_call_reads_live_values_and_archives_and_is_then_hung_up() {
    for (keys, inner_crc) in [
        ("", InnerCrc::Always),
        ("once_per_window: true", InnerCrc::RequestsOnly),
        ("inner_crc: false", InnerCrc::Never),
    ] {
        let site = Site::new();
        let meters = [site.meter("tmk-n130", 1, Some(100), "")];
        let rig = listening(
            "gprs",
            keys,
            entries("in", &meters, "caller: SCHOOL7, interval: 1h"),
        )
        .await;
        let line = call(
            &rig,
            "gprs",
            &meters,
            Caller {
                inner_crc,
                ..named("SCHOOL7")
            },
            "",
        )
        .await;
        for calls in 1..=2 {
            eventually(async || expect(line.calls().finished == calls, "the call goes on")).await;
            same_records(
                &rig.records("m1", Archive::Hourly).await,
                &meters[0].records("hourly"),
            )
            .unwrap();
            rig.shows(&meters[0]).await;
            if calls == 1 {
                site.advance_hours(30);
                line.call_now(0x20);
            }
        }
        assert_eq!(line.calls().rejected > 0, keys.contains("once"));
        let calls = rig.events("m1", EventKind::Call).await;
        assert_eq!(
            calls
                .iter()
                .map(|call| call.data["reasons"].to_string())
                .collect::<Vec<_>>(),
            [r#"["channel_fault"]"#]
        );
        let caller = link(&rig).await["callers"][0].clone();
        assert!(
            caller["caller"] == "SCHOOL7" && caller["bytes_received"].as_u64().unwrap() > 130 * 100,
            "{caller}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_gprs_meter_can_stay_connected_on_a_port_of_its_own() {
    let port = UdpSocket::bind("127.0.0.1:0")
        .await
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let site = Site::new();
    let meters = [site.meter("tmk-n130", 1, Some(10), "")];
    let rig = listening(
        "gprs",
        &format!("stay_connected: true, session_ports: {port}-{port}"),
        entries("in", &meters, "caller: A, interval: 600ms"),
    )
    .await;
    let line = call(
        &rig,
        "gprs",
        &meters,
        Caller {
            repeat_after: Duration::from_millis(200),
            ..named("A")
        },
        "",
    )
    .await;
    for _ in 0..3 {
        site.advance_hours(1);
        rig.shows(&meters[0]).await;
    }
    assert!(
        UdpSocket::bind(("127.0.0.1", port)).await.is_err(),
        "the session has the port"
    );
    assert_eq!(
        (
            line.calls().finished,
            &link(&rig).await["callers"][0]["calls"]
        ),
        (0, &1.into())
    );
}

#[tokio::test(start_paused = true)]
async fn many_gprs_meters_share_one_port_through_loss_repeats_and_reordering() {
    let site = Site::new();
    let meters: Vec<_> = (1..=20)
        .map(|address| site.meter("tmk-n130", address, Some(60), ""))
        .collect();
    let list = meters.iter().map(|meter| {
        entries(
            "in",
            std::slice::from_ref(meter),
            &format!(
                "caller: S{}, interval: 1h, archives: [hourly, daily]",
                meter.address()
            ),
        )
    });
    let rig = listening("gprs", "timeout: 100ms", list.collect()).await;
    let mut lines = Vec::new();
    for meter in &meters {
        let caller = Caller {
            every: Duration::from_secs(1),
            repeat_after: Duration::from_millis(500),
            ..named(&format!("S{}", meter.address()))
        };
        lines.push(
            call(
                &rig,
                "gprs",
                std::slice::from_ref(meter),
                caller,
                &format!(
                    "loss=0.1,repeat=0.1,reorder=0.1,latency=20ms,seed={}",
                    meter.address()
                ),
            )
            .await,
        );
    }
    for meter in &meters {
        rig.shows(meter).await;
        rig.holds(meter, Archive::Hourly, &[]).await;
        rig.holds(meter, Archive::Daily, &[]).await;
    }
}

#[tokio::test(start_paused = true)]
async fn five_families_are_read_behind_one_modem_with_each_greeting() {
    let beat = |bytes: &[u8], caller| Caller {
        heartbeat: Some(bytes.into()),
        heartbeat_every: Duration::from_millis(60),
        ..caller
    };
    for (scheme, keys, extra, caller, faults) in [
        (
            "rtu+listen",
            "heartbeat: www.example.org",
            "caller: BOILER",
            beat(
                b"www.example.org",
                Caller {
                    identity_on_each_packet: true,
                    ..named("BOILER")
                },
            ),
            "split=0.2:15ms",
        ),
        (
            "ascii+listen",
            "heartbeat: \"hex:0103\"",
            "caller: \"hex:0A0B0C\"",
            beat(&[1, 3], named("hex:0A0B0C")),
            "",
        ),
        (
            "rtu+listen",
            "greeting: irz",
            "caller: 861234567890123",
            beat(
                &Caller::IRZ_HEARTBEAT,
                Caller {
                    greeting: Greeting::Irz,
                    ..named("861234567890123")
                },
            ),
            "echo=whole",
        ),
        (
            "rtu+listen",
            "greeting: none",
            "",
            Caller {
                greeting: Greeting::None,
                ..named("")
            },
            "stray=0.5,foreign=0.5",
        ),
    ] {
        let meters = Site::new().five(30);
        let rig = listening(
            scheme,
            keys,
            entries("in", &meters, &format!("interval: 1s, {extra}")),
        )
        .await;
        let _line = call(&rig, scheme, &meters, caller, faults).await;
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
    let rig = listening(
        "rtu+listen",
        "heartbeat: \"00\"",
        entries("in", &meters, "caller: KARAT, archives: []"),
    )
    .await;
    let _line = call(&rig, "rtu+listen", &meters, named("KARAT"), "split=1:5ms").await;
    rig.shows(&meters[0]).await;
}

#[tokio::test(start_paused = true)]
async fn two_modems_with_the_same_address_are_routed_by_who_calls_and_a_new_call_replaces_the_old()
{
    let site = Site::new();
    let meters = [
        site.meter("vhm-t", 1, Some(3), ""),
        site.meter("vhm-t", 1, Some(300), ""),
    ];
    meters[1].set("serial", "2002").unwrap();
    let entry = |name| {
        format!(
            "  - {{name: {name}, driver: vhm-t, link: in, caller: {name}, address: 1, interval: 50ms, archives: []}}\n"
        )
    };
    let rig = listening("rtu+listen", "", entry("SITE1") + &entry("SITE12")).await;
    let lines = [
        call(&rig, "rtu+listen", &meters[..1], named("SITE1"), "").await,
        call(&rig, "rtu+listen", &meters[1..], named("SITE12"), "").await,
    ];
    for round in 1..=2 {
        site.advance_hours(1);
        for (name, meter) in ["SITE1", "SITE12"].into_iter().zip(&meters) {
            eventually(async || {
                same_live(
                    &rig.snapshot(name)
                        .reading
                        .as_ref()
                        .ok_or("unread")?
                        .measurements,
                    &meter.live(),
                )
            })
            .await;
        }
        assert_eq!(link(&rig).await["callers"][0]["calls"], round);
        lines[0].redial();
        eventually(async || {
            expect(
                link(&rig).await["callers"][0]["calls"] == round + 1,
                "no new call",
            )
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_falls_silent_behind_a_live_modem_goes_offline() {
    let meters = Site::new().five(3);
    let rig = listening(
        "rtu+listen",
        "timeout: 50ms",
        entries("in", &meters[3..], "caller: SITE, archives: []"),
    )
    .await;
    let _line = call(&rig, "rtu+listen", &meters, named("SITE"), "").await;
    rig.shows(&meters[3]).await;
    meters[3].set("silent", "true").unwrap();
    rig.status_becomes("m4", Status::Offline).await;
    assert_eq!(rig.snapshot("m5").status, Status::Online);
}

#[tokio::test(start_paused = true)]
async fn unknown_silent_and_oversized_callers_are_dropped_counted_and_listed_without_secrets() {
    let rig = listening(
        "rtu+listen",
        "handshake_timeout: 600ms",
        entries("in", &Site::new().five(1)[..1], "caller: SITE1"),
    )
    .await;
    for greeting in [
        &b"SITE12"[..],
        b"",
        &[b'x'; 600],
        b"AT$IMEI=861,PSW=5492,TYP=ATM,",
    ] {
        let mut stream = TcpStream::connect(rig.gateway.link_address("in").unwrap())
            .await
            .unwrap();
        stream.write_all(greeting).await.unwrap();
        assert_eq!(
            stream.read(&mut [0; 8]).await.unwrap_or(0),
            0,
            "closed with nothing asked"
        );
    }
    let link = eventually(async || {
        Some(link(&rig).await)
            .filter(|link| link["unknown_callers"].as_array().unwrap().len() == 4)
            .ok_or("not listed".into())
    })
    .await;
    assert_eq!(
        link["rejected_calls"],
        serde_json::json!({"unknown": 2, "silent": 1, "oversized": 1})
    );
    assert_eq!(
        (
            &link["unknown_callers"][3]["caller"],
            &link["unknown_callers"][0]["caller"]
        ),
        (&"SITE12".into(), &"AT$IMEI=861,".into())
    );
}

#[tokio::test(start_paused = true)]
async fn a_flood_of_unknown_gprs_callers_is_rejected_in_bounded_memory() {
    let rig = listening("gprs", "", String::new()).await;
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket
        .connect(rig.gateway.link_address("in").unwrap())
        .await
        .unwrap();
    socket.send(&[0; 3000]).await.unwrap();
    socket.send(b"junk").await.unwrap();
    for number in 0..300 {
        socket
            .send(&crate::wire::checksum::sealed(
                [
                    &b"\0H13021\x02\x00\x02"[..],
                    format!("{number:016}").as_bytes(),
                ]
                .concat(),
            ))
            .await
            .unwrap();
        let mut answer = [0; 8];
        assert_eq!(
            (socket.recv(&mut answer).await.unwrap(), &answer[..2]),
            (4, &[2, 6][..]),
            "finish and reject"
        );
    }
    let link = link(&rig).await;
    assert_eq!(link["unknown_callers"].as_array().unwrap().len(), 256);
    assert_eq!(
        link["rejected_calls"],
        serde_json::json!({"unknown": 300, "oversized": 1, "malformed": 1})
    );
}

#[tokio::test(start_paused = true)]
async fn a_caller_from_outside_the_allowed_networks_is_not_answered() {
    for scheme in ["gprs", "rtu+listen"] {
        let meters = [Site::new().meter("tmk-n130", 1, Some(3), "")];
        let rig = listening(
            scheme,
            "allow: [192.0.2.0/24]",
            entries("in", &meters, "caller: SITE"),
        )
        .await;
        let _line = call(&rig, scheme, &meters, named("SITE"), "").await;
        eventually(async || {
            expect(
                link(&rig).await["rejected_calls"]["not_allowed"].is_u64(),
                "not counted",
            )
        })
        .await;
        assert_eq!(meters[0].requests(), 0);
    }
}
