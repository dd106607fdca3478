//! A converter that waits for the gateway on a TCP or UDP port.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::time::sleep;

use super::LinkUrl;
use super::bus::{Bus, Path};
use super::datagrams::{Datagram, Datagrams};
use super::framing::{Framing, Receiver};
use super::stream::{Chatter, Session};
use super::url::reachable;

const RETRY_PAUSE: Duration = Duration::from_millis(20);
const BIND_RETRIES: u32 = 10;

/// Returns the address that was bound.
pub async fn serve_tcp(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<String> {
    let address = link.socket_address().await?;
    let listener = bind(|| TcpListener::bind(address)).await?;
    let bound = reachable(listener.local_addr()?);
    bus.spawn(accept(listener, link.framing, bus.clone()));
    Ok(bound.to_string())
}

/// Returns the address that was bound.
pub async fn serve_udp(link: &LinkUrl, bus: &Arc<Bus>) -> io::Result<String> {
    let address = link.socket_address().await?;
    let socket = bind(|| UdpSocket::bind(address)).await?;
    let bound = reachable(socket.local_addr()?);
    bus.spawn(answer_datagrams(
        Datagrams::new(socket, bus),
        link.framing,
        bus.clone(),
    ));
    Ok(bound.to_string())
}

/// A line that was just dropped keeps its port until its task next runs, so a busy port is tried again.
async fn bind<T, F: Future<Output = io::Result<T>>>(attempt: impl Fn() -> F) -> io::Result<T> {
    for _ in 0..BIND_RETRIES {
        match attempt().await {
            Err(cause) if cause.kind() == io::ErrorKind::AddrInUse => {}
            outcome => return outcome,
        }
        sleep(RETRY_PAUSE).await;
    }
    attempt().await
}

async fn accept(listener: TcpListener, framing: Framing, bus: Arc<Bus>) {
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
    connection.set_nodelay(true).ok();
    Session::new(&bus, framing, &Chatter::default())
        .run(&mut connection)
        .await;
}

async fn answer_datagrams(mut network: Datagrams, framing: Framing, bus: Arc<Bus>) {
    loop {
        let (Datagram { peer, bytes }, arrived) = network.receive().await;
        let mut receiver = Receiver::new(framing);
        for request in receiver.push(&bytes).into_iter().chain(receiver.silence()) {
            let response = bus
                .lock()
                .respond(framing, Path::Datagram, &request, arrived);
            for piece in response.pieces {
                network.send(
                    Datagram {
                        peer,
                        bytes: piece.bytes,
                    },
                    piece.due,
                );
            }
        }
    }
}
