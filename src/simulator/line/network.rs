//! A converter that waits for the gateway on a TCP or UDP port.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::time::sleep;

use super::bus::Bus;
use super::datagrams::{Datagram, DatagramSocket};
use super::exchange::Delivery;
use super::framing::{Frame, Framing};
use super::receiver::Receiver;
use super::stream::{ModemBytes, Session, send_without_delay};
use super::url::{LinkUrl, reachable};

const RETRY_PAUSE: Duration = Duration::from_millis(20);
const BIND_RETRIES: u32 = 10;

/// Returns the address that was bound.
pub async fn serve_tcp(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<String> {
    let address = link.socket_address().await?;
    let listener = bind_with_retries(|| TcpListener::bind(address)).await?;
    let bound = reachable(listener.local_addr()?);
    bus.spawn(accept_clients(listener, link.framing, bus.clone()));
    Ok(bound.to_string())
}

/// Returns the address that was bound.
pub async fn serve_udp(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<String> {
    let address = link.socket_address().await?;
    let socket = bind_with_retries(|| UdpSocket::bind(address)).await?;
    let bound = reachable(socket.local_addr()?);
    let socket = DatagramSocket::new(socket, bus);
    bus.spawn(answer_datagrams(socket, link.framing, bus.clone()));
    Ok(bound.to_string())
}

/// A line that was just dropped keeps its port until its task next runs, so a busy port is tried
/// again.
async fn bind_with_retries<T, F>(bind: impl Fn() -> F) -> io::Result<T>
where
    F: Future<Output = io::Result<T>>,
{
    for _ in 0..BIND_RETRIES {
        match bind().await {
            Err(cause) if cause.kind() == io::ErrorKind::AddrInUse => {}
            outcome => return outcome,
        }
        sleep(RETRY_PAUSE).await;
    }
    bind().await
}

async fn accept_clients(listener: TcpListener, framing: Framing, bus: Arc<Bus>) {
    loop {
        match listener.accept().await {
            Ok((connection, _)) => {
                bus.lock().traffic.connections += 1;
                bus.spawn(answer_client(connection, framing, bus.clone()));
            }
            // Most likely descriptors have run out, and some will come free.
            Err(_) => sleep(RETRY_PAUSE).await,
        }
    }
}

async fn answer_client(mut connection: TcpStream, framing: Framing, bus: Arc<Bus>) {
    send_without_delay(&connection);
    let no_modem = ModemBytes::default();
    let session = Session::new(&bus, framing, &no_modem);
    session.run(&mut connection).await;
}

async fn answer_datagrams(mut socket: DatagramSocket, framing: Framing, bus: Arc<Bus>) {
    loop {
        let arrival = socket.receive().await;
        let peer = arrival.datagram.peer;
        for request in requests_in(&arrival.datagram.bytes, framing) {
            let response = bus
                .lock()
                .respond(framing, Delivery::Datagram, &request, arrival.due);
            for piece in response.pieces {
                let bytes = piece.bytes;
                socket.send(Datagram { peer, bytes }, piece.due);
            }
        }
    }
}

/// The end of a datagram is a silence.
fn requests_in(datagram: &[u8], framing: Framing) -> Vec<Frame> {
    let mut receiver = Receiver::new(framing);
    let mut requests = receiver.push(datagram);
    if let Some(request) = receiver.end_by_silence() {
        requests.push(request);
    }
    requests
}
