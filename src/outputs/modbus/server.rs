//! Accepts clients.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::server::tcp::Server;

use super::clients::Clients;
use super::guard::Guard;
use super::service::MapService;
use super::settings::ModbusSettings;
use crate::link::is_allowed;
use crate::live::Live;
use crate::store::Store;

const KEEPALIVE: Duration = Duration::from_secs(60);
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

/// Serves the meters whose `modbus_port` is `port` until the future is dropped.
pub async fn serve(
    listener: TcpListener,
    settings: ModbusSettings,
    port: Option<u16>,
    live: Arc<Live>,
    store: Store,
) {
    let clients = Clients::new(settings.max_clients, live.clone());
    let allowed_networks = settings.allow.clone();
    let service = Arc::new(MapService::new(settings, port, live, store));

    let on_connected = |stream: TcpStream, peer: SocketAddr| {
        let connection = if is_allowed(&allowed_networks, peer.ip()) {
            set_socket_options(&stream);
            let guarded_stream = Guard::new(stream, clients.admit());
            Some((service.clone(), guarded_stream))
        } else {
            None
        };
        async {
            // Lets a client that has just been evicted close, before the next one takes a
            // descriptor.
            tokio::task::yield_now().await;
            Ok(connection)
        }
    };
    // Clients reset their connections all the time. Nothing is lost here, and they see it themselves.
    let on_client_error = |error| tracing::debug!("a Modbus client was dropped: {error}");

    let server = Server::new(listener);
    loop {
        // It returns only when a connection cannot be accepted, and closes the others, which
        // frees their descriptors.
        if let Err(error) = server.serve(&on_connected, on_client_error).await {
            tracing::warn!(
                "the Modbus server cannot accept a client, and drops those it has: {error}"
            );
            tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
        }
    }
}

fn set_socket_options(stream: &TcpStream) {
    // A client is served without either option too, and a dead one is evicted in its turn.
    let _ = stream.set_nodelay(true);
    let keepalive = TcpKeepalive::new().with_time(KEEPALIVE);
    let _ = SockRef::from(stream).set_tcp_keepalive(&keepalive);
}
