//! Opens the links that the gateway itself begins: serial ports, TCP and UDP.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use async_trait::async_trait;
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpStream, UdpSocket, lookup_host};
use tokio::time::timeout;
use tokio_serial::{
    DataBits, SerialPort, SerialPortBuilder, SerialPortBuilderExt, SerialStream, StopBits,
};

use super::channel::{Channel, Stream};
use super::stats::Tally;
use super::{Endpoint, LinkUrl, Parity, SerialOptions, limits};

/// Why a listening link cannot be opened.
pub(super) const NO_CALL: &str = "no call is in progress";

/// The error names the port or address, and what to check.
pub(super) async fn open(url: &LinkUrl, tally: Tally) -> Result<Box<dyn Channel>, String> {
    match &url.endpoint {
        Endpoint::Serial(path) => open_serial(path, url, tally),
        Endpoint::Tcp(place) => connect_in_time(place, open_tcp(place, tally)).await,
        Endpoint::Udp(place) => connect_in_time(place, open_udp(place, tally)).await,
        Endpoint::Gprs(_) | Endpoint::Modems(_) => Err(NO_CALL.into()),
    }
}

async fn connect_in_time(
    place: &str,
    connecting: impl Future<Output = io::Result<Box<dyn Channel>>>,
) -> Result<Box<dyn Channel>, String> {
    let error = match timeout(limits::CONNECT_TIME, connecting).await {
        Ok(Ok(channel)) => return Ok(channel),
        Ok(Err(error)) => error,
        Err(elapsed) => io::Error::from(elapsed),
    };
    Err(format!(
        "cannot connect to {place}: {error}; \
         check the converter's address and port, and that no one else holds it"
    ))
}

async fn open_tcp(place: &str, tally: Tally) -> io::Result<Box<dyn Channel>> {
    let stream = TcpStream::connect(place).await?;
    stream.set_nodelay(true)?;
    let keep_alive = TcpKeepalive::new().with_time(limits::KEEP_ALIVE);
    SockRef::from(&stream).set_tcp_keepalive(&keep_alive)?;
    Ok(Box::new(Stream { stream, tally }))
}

async fn open_udp(place: &str, tally: Tally) -> io::Result<Box<dyn Channel>> {
    let addresses = lookup_host(place).await?;
    let ipv4_if_any = addresses.min_by_key(SocketAddr::is_ipv6);
    let peer = ipv4_if_any.ok_or(io::ErrorKind::NotFound)?;
    let socket = socket_to(peer).await?;
    Ok(Box::new(UdpChannel {
        socket,
        peer,
        tally,
    }))
}

fn open_serial(path: &str, url: &LinkUrl, tally: Tally) -> Result<Box<dyn Channel>, String> {
    let mut stream = serial_port(path, url)
        .open_native_async()
        .map_err(|error| format!("cannot open {path}: {error}; {}", serial_advice(&error)))?;
    // A pty and some adapters have no such signals. A meter that needs them is silent, and shows so.
    if let Err(error) = set_signals(&mut stream, url.serial) {
        tracing::debug!("cannot set DTR or RTS of {path}: {error}");
    }
    Ok(Box::new(Stream { stream, tally }))
}

fn serial_port(path: &str, url: &LinkUrl) -> SerialPortBuilder {
    let data_bits = match url.serial.data_bits {
        Some(7) => DataBits::Seven,
        _ => DataBits::Eight,
    };
    let stop_bits = match url.serial.stop_bits {
        Some(2) => StopBits::Two,
        _ => StopBits::One,
    };
    let parity = match url.serial.parity {
        Some(Parity::Even) => tokio_serial::Parity::Even,
        Some(Parity::Odd) => tokio_serial::Parity::Odd,
        Some(Parity::None) | None => tokio_serial::Parity::None,
    };
    tokio_serial::new(path, url.baud())
        .data_bits(data_bits)
        .stop_bits(stop_bits)
        .parity(parity)
}

/// Tries both signals, and returns the first error.
fn set_signals(stream: &mut SerialStream, options: SerialOptions) -> tokio_serial::Result<()> {
    let dtr = match options.dtr {
        Some(level) => stream.write_data_terminal_ready(level),
        None => Ok(()),
    };
    let rts = match options.rts {
        Some(level) => stream.write_request_to_send(level),
        None => Ok(()),
    };
    dtr.and(rts)
}

fn serial_advice(error: &tokio_serial::Error) -> &'static str {
    match error.kind {
        tokio_serial::ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            "there is no permission on the port; \
             add this user to its group (`dialout` on Debian) and log in again"
        }
        tokio_serial::ErrorKind::Io(io::ErrorKind::NotFound) => {
            "check that the adapter is plugged in, and the port's name"
        }
        // The library has no kind for EPERM.
        _ if error.description.contains("not permitted") => {
            "a sandbox forbids the device; \
             add `DeviceAllow=` to the systemd unit, or `--device` to the container"
        }
        _ => {
            "check that it is a serial port and that no other program holds it; \
             with -c, commands go through a running gateway"
        }
    }
}

/// A socket on any free port.
async fn socket_to(peer: SocketAddr) -> io::Result<UdpSocket> {
    let any_host = match peer {
        SocketAddr::V4(_) => IpAddr::from(Ipv4Addr::UNSPECIFIED),
        SocketAddr::V6(_) => IpAddr::from(Ipv6Addr::UNSPECIFIED),
    };
    let socket = UdpSocket::bind((any_host, 0)).await?;
    socket.connect(peer).await?;
    Ok(socket)
}

struct UdpChannel {
    socket: UdpSocket,
    peer: SocketAddr,
    tally: Tally,
}

#[async_trait]
impl Channel for UdpChannel {
    /// RTU has no numbers, so each request leaves from a new port: a repeated or overtaken reply
    /// finds it closed.
    async fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.socket = socket_to(self.peer).await?;
        let size = self.socket.send(bytes).await?;
        self.tally.sent(size);
        Ok(())
    }

    async fn receive(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        into.reserve(limits::DATAGRAM_BYTES);
        let size = self.socket.recv_buf(into).await?;
        self.tally.received(size);
        Ok(())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_device_that_a_sandbox_forbids_is_not_blamed_on_another_program() {
        let description = nix::errno::Errno::EPERM.desc();
        let error = tokio_serial::Error::new(tokio_serial::ErrorKind::Unknown, description);
        assert!(serial_advice(&error).contains("DeviceAllow="));
    }
}
