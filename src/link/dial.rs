//! Opens the links that the gateway itself begins: serial ports, TCP and UDP.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use async_trait::async_trait;
use tokio::net::{TcpStream, UdpSocket, lookup_host};
use tokio_serial::{DataBits, SerialPort, SerialPortBuilderExt, StopBits};

use super::channel::{Channel, Stream};
use super::stats::Tally;
use super::{Endpoint, LinkUrl, Parity, limits};

/// The error names the port or address, and what to check.
pub(super) async fn open(url: &LinkUrl, tally: Tally) -> Result<Box<dyn Channel>, String> {
    let (place, connecting) = match &url.endpoint {
        Endpoint::Serial(path) => return open_serial(path, url, tally),
        Endpoint::Tcp(place) => (
            place,
            tokio::time::timeout(limits::CONNECT_TIME, open_tcp(place, tally)).await,
        ),
        Endpoint::Udp(place) => (
            place,
            tokio::time::timeout(limits::CONNECT_TIME, open_udp(place, tally)).await,
        ),
        Endpoint::Gprs(_) | Endpoint::Modems(_) => return Err("no call is in progress".into()),
    };
    connecting.map_err(io::Error::from).flatten().map_err(|error| {
        format!(
            "cannot connect to {place}: {error}; check the converter's address and port, and that no one else holds it"
        )
    })
}

async fn open_tcp(place: &str, tally: Tally) -> io::Result<Box<dyn Channel>> {
    let stream = TcpStream::connect(place).await?;
    stream.set_nodelay(true)?;
    Ok(Box::new(Stream { stream, tally }))
}

async fn open_udp(place: &str, tally: Tally) -> io::Result<Box<dyn Channel>> {
    let peer = lookup_host(place)
        .await?
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or(io::ErrorKind::NotFound)?;
    Ok(Box::new(Datagrams {
        socket: socket_to(peer).await?,
        peer,
        tally,
    }))
}

fn open_serial(path: &str, url: &LinkUrl, tally: Tally) -> Result<Box<dyn Channel>, String> {
    let options = url.serial;
    let builder = tokio_serial::new(path, url.baud())
        .data_bits(if options.data_bits == Some(7) {
            DataBits::Seven
        } else {
            DataBits::Eight
        })
        .stop_bits(if options.stop_bits == Some(2) {
            StopBits::Two
        } else {
            StopBits::One
        })
        .parity(match options.parity {
            Some(Parity::Even) => tokio_serial::Parity::Even,
            Some(Parity::Odd) => tokio_serial::Parity::Odd,
            Some(Parity::None) | None => tokio_serial::Parity::None,
        });
    let mut stream = builder
        .open_native_async()
        .map_err(|error| serial_advice(path, &error))?;
    // A pty and some adapters have no such signals, and work without them.
    let signals = [
        options
            .dtr
            .map(|level| stream.write_data_terminal_ready(level)),
        options.rts.map(|level| stream.write_request_to_send(level)),
    ];
    if let Some(error) = signals.into_iter().flatten().find_map(Result::err) {
        tracing::debug!("cannot set DTR or RTS of {path}: {error}");
    }
    Ok(Box::new(Stream { stream, tally }))
}

fn serial_advice(path: &str, error: &tokio_serial::Error) -> String {
    let advice = match error.kind {
        tokio_serial::ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            "there is no permission on the port; add this user to its group (`dialout` on Debian) and log in again"
        }
        tokio_serial::ErrorKind::Io(io::ErrorKind::NotFound) => {
            "check that the adapter is plugged in, and the port's name"
        }
        _ => {
            "check that it is a serial port and that no other program holds it; with -c, commands go through a running gateway"
        }
    };
    format!("cannot open {path}: {error}; {advice}")
}

async fn socket_to(peer: SocketAddr) -> io::Result<UdpSocket> {
    let any: SocketAddr = if peer.is_ipv4() {
        (Ipv4Addr::UNSPECIFIED, 0).into()
    } else {
        (Ipv6Addr::UNSPECIFIED, 0).into()
    };
    let socket = UdpSocket::bind(any).await?;
    socket.connect(peer).await?;
    Ok(socket)
}

struct Datagrams {
    socket: UdpSocket,
    peer: SocketAddr,
    tally: Tally,
}

#[async_trait]
impl Channel for Datagrams {
    /// RTU has no numbers, so each request leaves from a new port: a repeated or overtaken reply finds it closed.
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.socket = socket_to(self.peer).await?;
        self.tally.sent(self.socket.send(bytes).await?);
        Ok(())
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        into.reserve(limits::DATAGRAM_BYTES);
        self.tally.received(self.socket.recv_buf(into).await?);
        Ok(())
    }
}
