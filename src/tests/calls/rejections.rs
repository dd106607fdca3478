//! Callers that are turned away, and how they are counted and listed.

use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};

use super::{call, caller_named, link_address, link_json, listening};
use crate::tests::rig::*;
use crate::wire::checksum::sealed;

#[tokio::test(start_paused = true)]
async fn unknown_silent_and_oversized_callers_are_dropped_counted_and_listed_without_secrets() {
    let meters = Site::new().five(1);
    let list = entries("in", &meters[..1], "caller: SITE1");
    let rig = listening("rtu+listen", "handshake_timeout: 600ms", &list).await;
    for greeting in [
        &b"SITE12"[..],
        b"",
        &[b'x'; 600],
        b"AT$IMEI=861,PSW=5492,TYP=ATM,",
    ] {
        let mut stream = TcpStream::connect(link_address(&rig)).await.unwrap();
        stream.write_all(greeting).await.unwrap();
        // A connection that is closed with bytes unread is reset.
        let size = stream.read(&mut [0; 8]).await.unwrap_or(0);
        assert_eq!(size, 0, "closed with nothing asked");
    }
    let link = eventually(async || {
        let link = link_json(&rig).await;
        let listed = link["unknown_callers"].as_array().unwrap().len();
        expect(listed == 4, "not listed")?;
        Ok(link)
    })
    .await;
    assert_eq!(
        link["rejected_calls"],
        json!({"unknown": 2, "silent": 1, "oversized": 1})
    );
    assert_eq!(link["unknown_callers"][3]["caller"], "SITE12");
    assert_eq!(link["unknown_callers"][0]["caller"], "AT$IMEI=861,");
}

/// That of a meter whose identity is `number`, in 16 digits.
fn connection_request(number: u32) -> Vec<u8> {
    let mut request = b"\0H13021\x02\x00\x02".to_vec();
    request.extend(format!("{number:016}").bytes());
    sealed(request)
}

#[tokio::test(start_paused = true)]
async fn a_flood_of_unknown_gprs_callers_is_rejected_in_bounded_memory() {
    let rig = listening("gprs", "", "").await;
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket.connect(link_address(&rig)).await.unwrap();
    socket.send(&[0; 3000]).await.unwrap();
    socket.send(b"junk").await.unwrap();
    for number in 0..300 {
        socket.send(&connection_request(number)).await.unwrap();
        let mut answer = [0; 8];
        let size = socket.recv(&mut answer).await.unwrap();
        assert_eq!(size, 4);
        assert_eq!(answer[..2], [2, 2], "finish, and no more");
    }
    let link = link_json(&rig).await;
    assert_eq!(link["unknown_callers"].as_array().unwrap().len(), 256);
    assert_eq!(
        link["rejected_calls"],
        json!({"unknown": 300, "oversized": 1, "malformed": 1})
    );
}

#[tokio::test(start_paused = true)]
async fn a_caller_from_outside_the_allowed_networks_is_not_answered() {
    for scheme in ["gprs", "rtu+listen"] {
        let meters = [Site::new().meter("tmk-n130", 1, Some(3), "")];
        let list = entries("in", &meters, "caller: SITE");
        let rig = listening(scheme, "allow: [192.0.2.0/24]", &list).await;
        let _line = call(&rig, scheme, &meters, caller_named("SITE"), "").await;
        eventually(async || {
            let rejected = &link_json(&rig).await["rejected_calls"];
            expect(rejected["not_allowed"].is_u64(), "not counted")
        })
        .await;
        assert_eq!(meters[0].requests(), 0);
    }
}
