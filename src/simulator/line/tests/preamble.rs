//! Wake-up bytes, extended addresses and false byte counts.

use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::time::sleep;

use super::support::{REPLY, REQUEST, frozen_clock, in_time, meter, read, receive, school, setup};
use crate::simulator::{Faults, Line, Meter, call, serve};
use crate::wire::checksum::sealed;

const WAKE_UP: &[u8] = &[0xFF, 0xFF];

fn vkt7(options: &[(&str, &str)]) -> Meter {
    let mut setup = setup(2);
    for (key, value) in options {
        setup.options.insert(key.to_string(), value.to_string());
    }
    Meter::new("vkt-7", &setup, &frozen_clock()).unwrap()
}

fn frame(preamble: &[u8], body: &str) -> Vec<u8> {
    [preamble, &sealed(hex::decode(body).unwrap())].concat()
}

fn start_session(preamble: &[u8]) -> Vec<u8> {
    frame(preamble, "02103FFF0000CC80000000")
}

fn session_started() -> Vec<u8> {
    frame(&[], "02103FFF0000")
}

/// The line, and a socket that is connected to it.
async fn udp_line(meters: Vec<Meter>) -> (Line, UdpSocket) {
    let line = serve("rtu+udp://127.0.0.1:0", meters, Faults::default());
    let line = line.await.unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket.connect(place(&line)).await.unwrap();
    (line, socket)
}

fn place(line: &Line) -> &str {
    let (_, place) = line.url().split_once("://").unwrap();
    place
}

/// With a VKT-7 at address 2, and another meter at address 1.
async fn converse(stream: &mut (impl AsyncRead + AsyncWrite + Unpin)) {
    stream.write_all(&start_session(WAKE_UP)).await.unwrap();
    assert_eq!(read(stream, 8).await, session_started());

    let unheard = frame(&[0xFF], "02033FFB0000");
    let for_the_other = [WAKE_UP, &REQUEST].concat();
    let requests = [unheard, for_the_other].concat();
    stream.write_all(&requests).await.unwrap();
    assert_eq!(read(stream, REPLY.len()).await, REPLY);

    stream.write_all(WAKE_UP).await.unwrap();
    sleep(Duration::from_millis(70)).await;
    let no_such_type = frame(&[], "02103FFD0000020700");
    stream.write_all(&no_such_type).await.unwrap();
    assert_eq!(read(stream, 6).await, frame(&[], "0290023F"));
}

#[tokio::test]
async fn a_sleeping_meter_needs_two_wake_up_bytes_and_its_neighbour_skips_them() {
    let meters = vec![meter(1), vkt7(&[])];
    let line = serve("rtu+tcp://127.0.0.1:0", meters, Faults::default());
    let line = line.await.unwrap();
    converse(&mut TcpStream::connect(place(&line)).await.unwrap()).await;
}

#[cfg(unix)]
#[tokio::test]
async fn wake_up_bytes_pass_a_pty() {
    let line = serve("rtu://pty", vec![meter(1), vkt7(&[])], Faults::default());
    let line = line.await.unwrap();
    let settings = tokio_serial::new(place(&line), 9600);
    converse(&mut tokio_serial::SerialStream::open(&settings).unwrap()).await;
}

#[tokio::test]
async fn wake_up_bytes_pass_a_calling_modem() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("rtu+listen://{}", listener.local_addr().unwrap());
    let meters = vec![meter(1), vkt7(&[])];
    let _line = call(&url, meters, school(), Faults::default())
        .await
        .unwrap();
    let (mut connection, _) = in_time(listener.accept()).await.unwrap();
    assert_eq!(read(&mut connection, 7).await, b"SCHOOL7");
    converse(&mut connection).await;
}

#[tokio::test]
async fn only_the_meter_with_the_extended_address_answers() {
    let addressed = vkt7(&[("extended_address", "9")]);
    let others = [
        vkt7(&[("extended_address", "8")]),
        vkt7(&[("rs485", "true")]),
    ];
    let (_line, socket) = udp_line([&others[..], &[addressed]].concat()).await;
    for preamble in [&[9][..], &[0xFF, 0xFF, 9]] {
        socket.send(&start_session(preamble)).await.unwrap();
        assert_eq!(receive(&socket).await.bytes, session_started());
        socket.send(&frame(preamble, "02033FEE0000")).await.unwrap();
        assert_eq!(receive(&socket).await.bytes, frame(&[], "0203020000"));
    }
    assert_eq!(others.map(|meter| meter.requests()), [0, 0]);
}

#[tokio::test]
async fn a_false_byte_count_behind_a_preamble_is_lost_on_other_meters() {
    let (_line, socket) = udp_line(vec![meter(2), vkt7(&[("rs485", "true")])]).await;
    socket.send(&start_session(WAKE_UP)).await.unwrap();
    assert_eq!(receive(&socket).await.bytes, session_started());
}
