//! The Modbus-TCP server: every meter is a unit with the same register map.

mod clients;
mod guard;
mod image;
pub mod map;
mod service;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio_modbus::server::tcp::Server;

use crate::link::is_allowed;
use crate::live::Live;
use crate::model::Units;
use crate::model::names::named;
use crate::store::Store;
use clients::Clients;
use guard::Guard;
use service::MapService;

named! {
    #[derive(Default)]
    pub enum WordOrder {
        #[default]
        HighFirst = "high_first",
        LowFirst = "low_first",
    }
}

named! {
    /// What a client gets for the values of a meter that is not online.
    #[derive(Default)]
    pub enum WhenOffline {
        #[default]
        Exception = "exception",
        Hold = "hold",
        Nan = "nan",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ModbusSettings {
    pub listen: SocketAddr,
    pub word_order: WordOrder,
    pub offline: WhenOffline,
    pub allow: Vec<IpNet>,
    pub max_clients: usize,
    pub units: Units,
}

const KEEPALIVE: Duration = Duration::from_secs(60);

/// Serves the meters whose `modbus_port` is `port` until the future is dropped.
pub async fn serve(
    listener: TcpListener,
    settings: ModbusSettings,
    port: Option<u16>,
    live: Arc<Live>,
    store: Store,
) {
    let clients = Clients::new(settings.max_clients, live.clone());
    let allow = settings.allow.clone();
    let service = Arc::new(MapService::new(settings, port, live, store));
    let admit = |stream: TcpStream, peer: SocketAddr| {
        let connection = is_allowed(&allow, peer.ip()).then(|| {
            let _ = stream.set_nodelay(true);
            let _ =
                SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE));
            (service.clone(), Guard::new(stream, clients.admit()))
        });
        async {
            // Lets a client that has just lost its place close, before the next one takes a descriptor.
            tokio::task::yield_now().await;
            Ok(connection)
        }
    };
    let server = Server::new(listener);
    loop {
        // It returns only when a connection cannot be accepted, and closes the others, which frees their descriptors.
        if let Err(error) = server
            .serve(&admit, |error| {
                tracing::debug!("a Modbus client was dropped: {error}")
            })
            .await
        {
            tracing::warn!(
                "the Modbus server cannot accept a client, and drops those it has: {error}"
            );
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }
}
