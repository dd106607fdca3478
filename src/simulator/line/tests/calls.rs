//! Meters that call in.

use std::net::SocketAddr;

use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

use super::*;
use crate::simulator::{Caller, Calls, Faults, Greeting, InnerCrc, Line, call};
use crate::wire::checksum::sealed;

const NEVER: Duration = Duration::from_secs(3600);

fn school() -> Caller {
    Caller {
        identity: "SCHOOL7".into(),
        every: NEVER,
        repeat_after: NEVER,
        ..Caller::default()
    }
}

fn connection_request(reasons: u8) -> Vec<u8> {
    sealed(
        [
            b"\x00H13021\x02\x00",
            &[reasons][..],
            b"SCHOOL7\0\0\0\0\0\0\0\0\0",
        ]
        .concat(),
    )
}

fn modbus_packet(frame: &[u8]) -> Vec<u8> {
    [&[0x50, 0x34, 0x12, frame.len() as u8, 0], frame].concat()
}

struct Server {
    socket: UdpSocket,
    meter: SocketAddr,
    line: Line,
}

impl Server {
    async fn called_by(caller: Caller) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let url = format!("gprs://{}", socket.local_addr().unwrap());
        let line = call(&url, vec![meter(1)], caller, Faults::default())
            .await
            .unwrap();
        let (request, meter) = receive(&socket).await;
        assert_eq!(request, connection_request(0x02));
        Self {
            socket,
            meter,
            line,
        }
    }

    async fn expect(&self, packet: &[u8], reply: &[u8]) {
        self.socket
            .send_to(&sealed(packet.to_vec()), self.meter)
            .await
            .unwrap();
        assert_eq!(receive(&self.socket).await.0, sealed(reply.to_vec()));
    }

    async fn act(&self, action: u8) {
        self.expect(&[0x02, action], &[0x02, action]).await;
    }
}

#[tokio::test]
async fn gprs_call_is_accepted_read_and_finished() {
    let server = Server::called_by(school()).await;
    server
        .expect(&modbus_packet(&REQUEST), &[0xD0, 0x34, 0x12, 7])
        .await;
    server.act(0x01).await;
    server.act(0x01).await;
    server
        .expect(&modbus_packet(&REQUEST), &modbus_packet(&REPLY))
        .await;
    server.act(0x02).await;
    server.act(0x02).await;
    assert_eq!(
        server.line.calls(),
        Calls {
            made: 1,
            accepted: 1,
            finished: 1,
            rejected: 0
        }
    );
}

#[tokio::test]
async fn malformed_gprs_commands_get_error_frames() {
    let server = Server::called_by(school()).await;
    server.act(0x01).await;
    server.expect(&[0x33], &[0xB3, 0, 0, 1]).await;
    server.expect(&[0x02, 0x04], &[0x82, 0, 0, 3]).await;
    server
        .expect(&modbus_packet(&REQUEST)[..9], &[0xD0, 0x34, 0x12, 3])
        .await;
    server
        .expect(&modbus_packet(&REQUEST[..6]), &[0xD0, 0x34, 0x12, 3])
        .await;
}

#[tokio::test]
async fn inner_crc_can_be_left_out() {
    for (inner_crc, request) in [
        (InnerCrc::RequestsOnly, &REQUEST[..]),
        (InnerCrc::Never, &REQUEST[..6]),
    ] {
        let server = Server::called_by(Caller {
            inner_crc,
            ..school()
        })
        .await;
        server.act(0x01).await;
        server
            .expect(&modbus_packet(request), &modbus_packet(&REPLY[..5]))
            .await;
    }
}

#[tokio::test]
async fn unanswered_connection_request_is_repeated_as_the_same_call() {
    let server = Server::called_by(Caller {
        repeat_after: Duration::from_millis(5),
        ..school()
    })
    .await;
    assert_eq!(receive(&server.socket).await.0, connection_request(0x02));
    assert_eq!(server.line.calls().made, 1);
}

#[tokio::test]
async fn rejected_meter_calls_again_on_schedule() {
    let server = Server::called_by(Caller {
        every: Duration::from_millis(5),
        ..school()
    })
    .await;
    server.act(0x06).await;
    assert_eq!(receive(&server.socket).await.0, connection_request(0x02));
    assert_eq!(
        server.line.calls(),
        Calls {
            made: 2,
            accepted: 0,
            finished: 0,
            rejected: 1
        }
    );
}

#[tokio::test]
async fn changed_port_lasts_for_one_call() {
    let server = Server::called_by(school()).await;
    let working = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let [low, high] = working.local_addr().unwrap().port().to_le_bytes();
    server
        .expect(&[0x01, 0x04, low, high], &[0x01, 0x04, low, high])
        .await;
    for action in [0x01, 0x02] {
        server
            .socket
            .send_to(&sealed(vec![0x02, action]), server.meter)
            .await
            .unwrap();
        assert_eq!(receive(&working).await.0, sealed(vec![0x02, action]));
    }
    server.line.call_now(0x28);
    assert_eq!(receive(&server.socket).await.0, connection_request(0x28));
}

#[tokio::test]
async fn gprs_redial_comes_from_another_port() {
    let server = Server::called_by(school()).await;
    server.act(0x01).await;
    server.line.redial();
    assert_ne!(receive(&server.socket).await.1, server.meter);
}

async fn modem(caller: Caller) -> (TcpListener, Line) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("rtu+listen://{}", listener.local_addr().unwrap());
    (
        listener,
        call(&url, vec![meter(2), meter(1)], caller, Faults::default())
            .await
            .unwrap(),
    )
}

async fn greeted(listener: &TcpListener, greeting: &[u8]) -> TcpStream {
    let (mut connection, _) = tokio::time::timeout(PATIENCE, listener.accept())
        .await
        .unwrap()
        .unwrap();
    assert_eq!(read(&mut connection, greeting.len()).await, greeting);
    connection
}

#[tokio::test]
async fn modem_names_itself_before_each_reply_and_reconnects() {
    let caller = Caller {
        identity_on_each_packet: true,
        reconnect_after: Duration::from_millis(5),
        ..school()
    };
    let (listener, line) = modem(caller).await;
    let mut connection = greeted(&listener, b"SCHOOL7").await;
    connection.write_all(&REQUEST).await.unwrap();
    assert_eq!(
        read(&mut connection, 14).await,
        [&b"SCHOOL7"[..], &REPLY].concat()
    );
    drop(connection);
    drop(greeted(&listener, b"SCHOOL7").await);
    let _third = greeted(&listener, b"SCHOOL7").await;
    assert_eq!(
        line.calls(),
        Calls {
            made: 3,
            accepted: 3,
            finished: 1,
            rejected: 1
        }
    );
}

#[tokio::test]
async fn idle_modem_sends_heartbeats() {
    let (heartbeat, heartbeat_every) = (Some(b"ping".to_vec()), Duration::from_millis(5));
    let (listener, _line) = modem(Caller {
        greeting: Greeting::None,
        heartbeat,
        heartbeat_every,
        ..school()
    })
    .await;
    greeted(&listener, b"pingping").await;
}

#[tokio::test]
async fn redial_leaves_the_old_connection_open_and_silent() {
    let (listener, line) = modem(school()).await;
    let mut old = greeted(&listener, b"SCHOOL7").await;
    line.redial();
    let mut new = greeted(&listener, b"SCHOOL7").await;
    old.write_all(&REQUEST).await.unwrap();
    new.write_all(&REQUEST).await.unwrap();
    assert_eq!(read(&mut new, REPLY.len()).await, REPLY);
    assert_eq!(
        old.try_read(&mut [0]).unwrap_err().kind(),
        std::io::ErrorKind::WouldBlock
    );
    assert_eq!(line.traffic().requests, 1);
}
