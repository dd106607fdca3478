//! Meters behind a modem that calls in over TCP.

use std::io::ErrorKind;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

use super::support::{REPLY, REQUEST, in_time, meter, read, school};
use crate::simulator::{Caller, Calls, Faults, Greeting, Line, call};

struct Server {
    listener: TcpListener,
    line: Line,
}

impl Server {
    async fn called_by(caller: Caller) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("rtu+listen://{}", listener.local_addr().unwrap());
        let meters = vec![meter(2), meter(1)];
        let line = call(&url, meters, caller, Faults::default()).await.unwrap();
        Self { listener, line }
    }

    /// The next connection, which must begin with `greeting`.
    async fn accept(&self, greeting: &[u8]) -> TcpStream {
        let (mut connection, _) = in_time(self.listener.accept()).await.unwrap();
        assert_eq!(read(&mut connection, greeting.len()).await, greeting);
        connection
    }
}

#[tokio::test]
async fn modem_names_itself_before_each_reply_and_reconnects() {
    let caller = Caller {
        identity_on_each_packet: true,
        reconnect_after: Duration::from_millis(5),
        ..school()
    };
    let server = Server::called_by(caller).await;

    let mut finished = server.accept(b"SCHOOL7").await;
    finished.write_all(&REQUEST).await.unwrap();
    let named_reply = [&b"SCHOOL7"[..], &REPLY].concat();
    assert_eq!(read(&mut finished, 14).await, named_reply);
    drop(finished);
    let rejected = server.accept(b"SCHOOL7").await;
    drop(rejected);
    let _still_open = server.accept(b"SCHOOL7").await;

    let expected = Calls {
        made: 3,
        accepted: 3,
        finished: 1,
        rejected: 1,
    };
    assert_eq!(server.line.calls(), expected);
}

#[tokio::test]
async fn idle_modem_sends_heartbeats() {
    let caller = Caller {
        greeting: Greeting::None,
        heartbeat: Some(b"ping".to_vec()),
        heartbeat_every: Duration::from_millis(5),
        ..school()
    };
    let server = Server::called_by(caller).await;
    server.accept(b"pingping").await;
}

#[tokio::test]
async fn redial_leaves_the_old_connection_open_and_silent() {
    let server = Server::called_by(school()).await;
    let mut old = server.accept(b"SCHOOL7").await;
    server.line.redial();
    let mut new = server.accept(b"SCHOOL7").await;
    old.write_all(&REQUEST).await.unwrap();
    new.write_all(&REQUEST).await.unwrap();
    assert_eq!(read(&mut new, REPLY.len()).await, REPLY);
    let nothing_to_read = old.try_read(&mut [0]).unwrap_err();
    assert_eq!(nothing_to_read.kind(), ErrorKind::WouldBlock);
    assert_eq!(server.line.traffic().requests, 1);
}
