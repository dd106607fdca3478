//! Lines that wait on real sockets and ptys.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};

use super::support::{REPLY, REQUEST, meter, read, receive, until};
use crate::simulator::{Faults, Line, Traffic, serve};
use crate::wire::checksum::sealed;

async fn line(url: &str, faults: &str) -> Line {
    let meters = vec![meter(2), meter(1)];
    serve(url, meters, faults.parse().unwrap()).await.unwrap()
}

fn place(line: &Line) -> &str {
    let (_, place) = line.url().split_once("://").unwrap();
    place
}

#[tokio::test]
async fn each_framing_serves_several_tcp_clients() {
    let mbap_request = [0xAB, 0xCD, 0, 0, 0, 6, 1, 3, 7, 8, 0, 1];
    let mbap_reply = [0xAB, 0xCD, 0, 0, 0, 5, 1, 3, 2, 0xD5, 0];
    for (scheme, request, reply) in [
        ("rtu+tcp", &REQUEST[..], &REPLY[..]),
        ("ascii+tcp", b":010307080001EC\r\n", b":010302D50025\r\n"),
        ("tcp", &mbap_request, &mbap_reply),
    ] {
        let line = line(&format!("{scheme}://127.0.0.1:0"), "").await;
        let mut first = TcpStream::connect(place(&line)).await.unwrap();
        let mut second = TcpStream::connect(place(&line)).await.unwrap();
        for client in [&mut second, &mut first] {
            client.write_all(request).await.unwrap();
            assert_eq!(read(client, reply.len()).await, reply);
        }
        let expected = Traffic {
            bytes_in: 2 * request.len() as u64,
            bytes_out: 2 * reply.len() as u64,
            requests: 2,
            connections: 2,
        };
        assert_eq!(line.traffic(), expected);
    }
}

#[tokio::test]
async fn dropped_line_closes_its_connections_and_frees_its_port() {
    let first = line("rtu+tcp://127.0.0.1:0", "").await;
    let mut client = TcpStream::connect(place(&first)).await.unwrap();
    until(|| first.traffic().connections == 1).await;
    let url = first.url().to_owned();
    drop(first);
    serve(&url, Vec::new(), Faults::default()).await.unwrap();
    assert_eq!(client.read(&mut [0]).await.unwrap(), 0);
}

#[tokio::test]
async fn datagrams_are_repeated_in_both_directions() {
    let line = line("rtu+udp://127.0.0.1:0", "repeat=1").await;
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket.send_to(&REQUEST, place(&line)).await.unwrap();
    for _ in 0..4 {
        assert_eq!(receive(&socket).await.bytes, REPLY);
    }
    assert_eq!(line.traffic().requests, 2);
}

#[tokio::test]
async fn reordered_datagram_is_overtaken_by_the_next() {
    let line = line("rtu+udp://127.0.0.1:0", "reorder=1").await;
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket.send_to(&REQUEST, place(&line)).await.unwrap();
    until(|| line.traffic().bytes_in > 0).await;
    line.set_faults(Faults::default());
    let next_request = sealed(vec![1, 0x11]);
    socket.send_to(&next_request, place(&line)).await.unwrap();
    assert_eq!(receive(&socket).await.bytes, sealed(vec![1, 0x91, 3]));
    assert_eq!(receive(&socket).await.bytes, REPLY);
}

#[cfg(unix)]
mod pty {
    use tokio_serial::{SerialPort, SerialStream, StopBits};

    use super::*;

    fn open(line: &Line, baud: u32, stop_bits: StopBits) -> SerialStream {
        let settings = tokio_serial::new(place(line), baud).stop_bits(stop_bits);
        SerialStream::open(&settings).unwrap()
    }

    #[tokio::test]
    async fn linked_pty_survives_reopening_and_is_removed_on_drop() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("meter");
        let line = line(&format!("rtu://{}", path.display()), "").await;
        for _ in 0..3 {
            let mut port = open(&line, 9600, StopBits::One);
            port.write_all(&REQUEST).await.unwrap();
            assert_eq!(read(&mut port, REPLY.len()).await, REPLY);
        }
        drop(line);
        assert!(!path.is_symlink());
    }

    #[tokio::test]
    async fn existing_device_is_served() {
        let (mut port, device) = SerialStream::pair().unwrap();
        let url = format!("rtu://{}?baud=19200", device.name().unwrap());
        let _line = line(&url, "").await;
        port.write_all(&REQUEST).await.unwrap();
        assert_eq!(read(&mut port, REPLY.len()).await, REPLY);
    }

    #[tokio::test]
    async fn strict_meter_hears_only_its_own_baud_rate_and_stop_bits() {
        let meter = meter(1);
        let meters = vec![meter.clone()];
        let faults = "strict_serial=4800:2".parse().unwrap();
        let line = serve("rtu://pty", meters, faults).await.unwrap();
        for (sent, baud, stop_bits, heard) in [
            (1, 9600, StopBits::Two, 0),
            (2, 4800, StopBits::One, 0),
            (3, 4800, StopBits::Two, 1),
        ] {
            let mut port = open(&line, baud, stop_bits);
            port.write_all(&REQUEST).await.unwrap();
            until(|| line.traffic().requests == sent).await;
            assert_eq!(meter.requests(), heard);
        }
    }
}
