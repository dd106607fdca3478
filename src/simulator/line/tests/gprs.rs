//! A meter that calls in over GPRS.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::UdpSocket;

use super::support::{REPLY, REQUEST, meter, receive, school};
use crate::simulator::{Caller, Calls, Faults, InnerCrc, Line, call};
use crate::wire::checksum::sealed;

const CONNECT_ACTION: u8 = 0x02;
const ACCEPT: u8 = 0x01;
const FINISH: u8 = 0x02;
const REJECT: u8 = 0x04;
const BY_SCHEDULE: u8 = 0x02;

fn connection_request(reasons: u8) -> Vec<u8> {
    let mut packet = b"\x00H13021\x02\x00".to_vec();
    packet.push(reasons);
    packet.extend(b"SCHOOL7\0\0\0\0\0\0\0\0\0");
    sealed(packet)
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
        let calling = call(&url, vec![meter(1)], caller, Faults::default());
        let line = calling.await.unwrap();
        let request = receive(&socket).await;
        assert_eq!(request.bytes, connection_request(BY_SCHEDULE));
        Self {
            socket,
            meter: request.sender,
            line,
        }
    }

    async fn send(&self, packet: &[u8]) {
        let datagram = sealed(packet.to_vec());
        self.socket.send_to(&datagram, self.meter).await.unwrap();
    }

    async fn next_datagram(&self) -> Vec<u8> {
        receive(&self.socket).await.bytes
    }

    async fn expect(&self, packet: &[u8], reply: &[u8]) {
        self.send(packet).await;
        assert_eq!(self.next_datagram().await, sealed(reply.to_vec()));
    }

    /// Sends an action, which must be acknowledged.
    async fn act(&self, action: u8) {
        let packet = [CONNECT_ACTION, action];
        self.expect(&packet, &packet).await;
    }
}

#[tokio::test]
async fn gprs_call_is_accepted_read_and_finished() {
    let server = Server::called_by(school()).await;
    let request = modbus_packet(&REQUEST);
    server.expect(&request, &[0xD0, 0x34, 0x12, 7]).await;
    server.act(ACCEPT).await;
    server.act(ACCEPT).await;
    server.expect(&request, &modbus_packet(&REPLY)).await;
    server.act(FINISH).await;
    server.act(FINISH).await;
    let expected = Calls {
        made: 1,
        accepted: 1,
        finished: 1,
        rejected: 0,
    };
    assert_eq!(server.line.calls(), expected);
}

#[tokio::test]
async fn malformed_gprs_commands_get_error_frames() {
    let server = Server::called_by(school()).await;
    server.act(ACCEPT).await;
    let unknown_command = [0x33];
    server.expect(&unknown_command, &[0xB3, 0, 0, 1]).await;
    let reject_alone = [CONNECT_ACTION, REJECT];
    server.expect(&reject_alone, &[0x82, 0, 0, 3]).await;
    let cut_short = &modbus_packet(&REQUEST)[..9];
    server.expect(cut_short, &[0xD0, 0x34, 0x12, 3]).await;
    let no_inner_crc = modbus_packet(&REQUEST[..6]);
    server.expect(&no_inner_crc, &[0xD0, 0x34, 0x12, 3]).await;
}

#[tokio::test]
async fn inner_crc_can_be_left_out() {
    for (inner_crc, request) in [
        (InnerCrc::RequestsOnly, &REQUEST[..]),
        (InnerCrc::Never, &REQUEST[..6]),
    ] {
        let caller = Caller {
            inner_crc,
            ..school()
        };
        let server = Server::called_by(caller).await;
        server.act(ACCEPT).await;
        let reply = modbus_packet(&REPLY[..5]);
        server.expect(&modbus_packet(request), &reply).await;
    }
}

#[tokio::test]
async fn unanswered_connection_request_is_repeated_as_the_same_call() {
    let caller = Caller {
        repeat_after: Duration::from_millis(5),
        ..school()
    };
    let server = Server::called_by(caller).await;
    let repeated = server.next_datagram().await;
    assert_eq!(repeated, connection_request(BY_SCHEDULE));
    assert_eq!(server.line.calls().made, 1);
}

#[tokio::test]
async fn rejected_meter_calls_again_on_schedule() {
    let caller = Caller {
        every: Duration::from_millis(5),
        ..school()
    };
    let server = Server::called_by(caller).await;
    server.act(FINISH | REJECT).await;
    let next_call = server.next_datagram().await;
    assert_eq!(next_call, connection_request(BY_SCHEDULE));
    let expected = Calls {
        made: 2,
        accepted: 0,
        finished: 0,
        rejected: 1,
    };
    assert_eq!(server.line.calls(), expected);
}

#[tokio::test]
async fn changed_port_lasts_for_one_call() {
    let server = Server::called_by(school()).await;
    let working = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let [low, high] = working.local_addr().unwrap().port().to_le_bytes();
    let change_port = [0x01, 0x04, low, high];
    server.expect(&change_port, &change_port).await;
    for action in [ACCEPT, FINISH] {
        let packet = vec![CONNECT_ACTION, action];
        server.send(&packet).await;
        assert_eq!(receive(&working).await.bytes, sealed(packet));
    }
    server.line.call_now(0x28);
    assert_eq!(server.next_datagram().await, connection_request(0x28));
}

#[tokio::test]
async fn gprs_redial_comes_from_another_port() {
    let server = Server::called_by(school()).await;
    server.act(ACCEPT).await;
    server.line.redial();
    assert_ne!(receive(&server.socket).await.sender, server.meter);
}
